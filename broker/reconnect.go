package broker

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
)

const (
	// A user waits for the first dial, and nobody for the later ones.
	firstDialSilence = 2400 * time.Millisecond
	redialSilence    = 8 * time.Second

	shortestPause = 100 * time.Millisecond
	longestPause  = 2 * time.Second
)

// dial makes a connection, subscribes, and makes it the current one.
func (c *Conn) dial(ctx context.Context, servers []address, maxSilence time.Duration) (*connection, *outage) {
	next, failure := c.options.dialAny(ctx, servers, maxSilence)
	if failure != nil {
		return nil, failure
	}
	c.subscribeToReplies(next)
	c.mu.Lock()
	handle := c.handle
	c.mu.Unlock()
	if handle != nil {
		c.subscribeToRequests(next, handle)
	}
	// A passing command saves the round trip, and hears of a refused subscription a moment later.
	if c.options.KeepTrying && !next.confirm(maxSilence) {
		next.close()
		return nil, next.outage
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	if handle == nil && c.handle != nil { // Serve was called meanwhile
		c.subscribeToRequests(next, c.handle)
	}
	c.current, c.refusal = next, nil
	c.setState(State{Connected: true, Reconnected: !c.state.Since.IsZero(), MaxPayload: next.maxPayload})
	c.log.connected(next.server)
	return next, nil
}

// setState needs c.mu.
func (c *Conn) setState(state State) {
	state.Since = time.Now()
	c.state = state
	close(c.changed)
	c.changed = make(chan struct{})
}

func (c *Conn) setDown(why *outage) {
	c.log.failed(why)
	c.setProblem(why.err)
}

func (c *Conn) setProblem(problem error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.current != nil || c.state.Since.IsZero() {
		c.setState(State{MaxPayload: c.state.MaxPayload})
	}
	c.current, c.state.Problem = nil, problem
}

// keepConnected replaces each connection that ends, for whatever reason, until ctx ends.
func (c *Conn) keepConnected(ctx context.Context, current *connection) {
	defer close(c.stopped)
	defer c.setProblem(fault.Unreachable.Errorf("the connection to the broker is closed"))
	servers := c.servers
	for {
		if current != nil {
			c.awaitEnd(ctx, current)
			current.close()
			if ctx.Err() != nil {
				return
			}
			c.setDown(current.outage)
			servers = c.withSiblingsOf(current)
		}
		if !c.pause(ctx) {
			return
		}
		var failure *outage
		if current, failure = c.dial(ctx, servers, redialSilence); failure == nil {
			c.options.OnWake("", "")
		} else if ctx.Err() == nil {
			c.setDown(failure)
		}
	}
}

func (c *Conn) awaitEnd(ctx context.Context, current *connection) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-current.ended:
			return
		case refusal := <-current.refusals:
			c.log.failed(refusal)
			c.mu.Lock()
			c.refusal, c.refusedAt = refusal.err, time.Now()
			c.mu.Unlock()
		}
	}
}

// pause waits before a dial: the longer the outage has lasted, the longer.
func (c *Conn) pause(ctx context.Context) (goOn bool) {
	pause := min(time.Since(c.State().Since)/10, longestPause)
	select {
	case <-ctx.Done():
		return false
	case <-time.After(shortestPause/2 + rand.N(shortestPause)):
	}
	select {
	case <-ctx.Done():
		return false
	case <-c.hurry:
	case <-time.After(pause):
	}
	return true
}

// withSiblingsOf returns the servers that were named, and the others of their cluster.
func (c *Conn) withSiblingsOf(last *connection) []address {
	servers := slices.Clone(c.servers)
	for _, announced := range append(last.nats.DiscoveredServers(), last.server.public()) {
		sibling, ok := last.server.sibling(announced)
		if ok && !slices.ContainsFunc(servers, func(known address) bool { return known.Host == sibling.Host }) {
			servers = append(servers, sibling)
		}
	}
	return servers
}
