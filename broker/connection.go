package broker

import (
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/rescue"
)

const (
	maxQueuedMessages = 1 << 13
	maxQueuedBytes    = 64 << 20
	closingPatience   = time.Second
	// A server that answers no ping for this long, and sends nothing else, is taken for gone.
	maxPingSilence = 5 * time.Second
)

// connection is one login at one server. A Conn makes another when it ends.
type connection struct {
	server     address
	nats       *nats.Conn
	socket     *socket
	maxPayload int

	// The library blocks its callers while the link is stalled, so one goroutine calls it for all.
	outbox      chan *nats.Msg
	queuedBytes atomic.Int64

	checking atomic.Bool
	refusals chan *outage // of single messages

	ending sync.Once
	ended  chan struct{}
	outage *outage // why it ended
}

func newConnection(server address) *connection {
	return &connection{
		server: server, outbox: make(chan *nats.Msg, maxQueuedMessages), refusals: make(chan *outage, 1), ended: make(chan struct{}),
	}
}

func (c *connection) start(s *socket) {
	c.socket, c.maxPayload = s, int(c.nats.MaxPayload())
	rescue.Go(func() {
		defer c.nats.Close()
		for {
			select {
			case <-c.ended:
				return
			case m := <-c.outbox:
				if m == nil {
					return
				}
				c.queuedBytes.Add(-int64(len(m.Data)))
				_ = c.nats.PublishMsg(m) // any message may be lost, and a broken connection ends by itself
			}
		}
	})
}

func (c *connection) publish(m *nats.Msg) error {
	if size := m.Size() - len(m.Subject) - len(m.Reply); size > c.maxPayload {
		return fault.Limit.Errorf("a message of %d bytes exceeds the max_payload of the broker, %d", size, c.maxPayload)
	}
	if c.queuedBytes.Add(int64(len(m.Data))) <= maxQueuedBytes {
		select {
		case c.outbox <- m:
			return nil
		default:
		}
	}
	c.queuedBytes.Add(-int64(len(m.Data)))
	return fault.Unreachable.Errorf("the link to the broker at %s is not keeping up", c.server.public())
}

func (c *connection) end(why *outage) {
	c.ending.Do(func() {
		c.outage = why
		close(c.ended)
	})
}

func (c *connection) onClosed(conn *nats.Conn) { c.end(lost(c.server, conn.LastError())) }

func (c *connection) onError(_ *nats.Conn, _ *nats.Subscription, err error) {
	if isDeniedSubscription(err) {
		c.end(notPermitted(c.server, err))
	} else if errors.Is(err, nats.ErrPermissionViolation) {
		select {
		case c.refusals <- notPermitted(c.server, err):
		default:
		}
	}
}

func isDeniedSubscription(err error) bool {
	return errors.Is(err, nats.ErrPermissionViolation) && strings.Contains(err.Error(), "for Subscription")
}

// confirm waits for the server to have taken all that was sent. It ends the connection if that fails.
func (c *connection) confirm(maxSilence time.Duration) (alive bool) {
	answered := make(chan struct{})
	var err error
	rescue.Go(func() {
		defer close(answered)
		err = c.nats.FlushTimeout(longestHandshake)
	})
	switch {
	case c.socket.fallsSilent(answered, maxSilence):
		c.end(lost(c.server, errSilence(maxSilence)))
	case isDeniedSubscription(c.nats.LastError()):
		c.end(notPermitted(c.server, c.nats.LastError()))
	case err != nil:
		c.end(lost(c.server, err))
	default:
		return true
	}
	return false
}

// check pings the server in the background, unless that is under way.
func (c *connection) check() {
	if c.checking.CompareAndSwap(false, true) {
		rescue.Go(func() {
			defer c.checking.Store(false)
			c.confirm(maxPingSilence)
		})
	}
}

// close sends what is waiting, if the link lets it, and disconnects.
func (c *connection) close() {
	select {
	case c.outbox <- nil:
	default:
	}
	select {
	case <-c.ended:
	case <-time.After(closingPatience):
		c.end(lost(c.server, nil))
	}
	_ = c.socket.Close()
}
