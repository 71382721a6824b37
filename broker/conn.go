package broker

import (
	"cmp"
	"context"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/rescue"
)

// ChunkSize is the most content that one message should carry. NATS stops at 1 MiB, envelope included, or at
// State.MaxPayload.
const ChunkSize = 512 << 10

func subject(tokens ...string) string { return strings.Join(tokens, ".") }

// Message is a request. From is only what its subject claims.
type Message struct {
	From, Operation string
	Header          map[string][]string
	Data            []byte
}

// Conn is one member's connection. It is safe for concurrent use, and sending never blocks.
type Conn struct {
	options Options
	servers []address // those that were named
	log     outageLog
	waiting sync.Map // the subject of a reply → chan []byte

	stop    func()
	stopped chan struct{}
	hurry   chan struct{} // cuts short the pause before the next dial

	mu        sync.Mutex
	current   *connection // nil during an outage
	state     State
	changed   chan struct{}
	refusal   error // of a message on the current connection
	refusedAt time.Time
	handle    func(Message)
}

// State is how a Conn stands with its broker.
type State struct {
	Connected   bool
	Reconnected bool            // this is not the first connection
	Since       time.Time       // when Connected last changed
	Changed     <-chan struct{} // closed when it next does
	Receiving   bool            // a long message is arriving
	MaxPayload  int             // of the last connection, headers included
	// Problem is the cause of an outage and its remedy, or else the broker's refusal of a message a moment ago.
	Problem error
}

// Connect connects to a broker, and reconnects for as long as the Conn is open.
func Connect(options Options) (*Conn, error) {
	servers, err := options.addresses()
	if err != nil {
		return nil, err
	} else if len(servers) == 0 {
		return nil, fault.Usage.Errorf("no broker is named")
	}
	ctx, stop := context.WithCancel(context.Background())
	c := &Conn{
		options: options, servers: servers, log: outageLog{cmp.Or(options.Log, slog.New(slog.DiscardHandler)), map[cause]bool{}},
		stop: stop, stopped: make(chan struct{}), hurry: make(chan struct{}, 1), changed: make(chan struct{}),
	}
	first, failure := c.dial(ctx, servers, firstDialSilence)
	if failure != nil && !options.KeepTrying {
		stop()
		return nil, failure.err
	}
	if failure != nil {
		c.setDown(failure)
	}
	rescue.Go(func() { c.keepConnected(ctx, first) })
	return c, nil
}

func (c *Conn) subscribeToReplies(to *connection) {
	// It fails only on a connection that has ended.
	_, _ = to.nats.Subscribe(subject(c.options.Mesh, c.options.Self, "*", "*", "*"), func(m *nats.Msg) {
		to.socket.sinceMessage.Store(0)
		if tokens := strings.Split(m.Subject, "."); tokens[3] == "wake" {
			rescue.Run(func() { c.options.OnWake(tokens[2], tokens[4]) })
		} else if replies, ok := c.waiting.Load(m.Subject); ok {
			select {
			case replies.(chan []byte) <- m.Data:
			default:
			}
		}
	})
}

func (c *Conn) subscribeToRequests(to *connection, handle func(Message)) {
	// It fails only on a connection that has ended.
	_, _ = to.nats.Subscribe(subject(c.options.Mesh, c.options.Self, "*", "*"), func(m *nats.Msg) {
		to.socket.sinceMessage.Store(0)
		tokens := strings.Split(m.Subject, ".")
		rescue.Run(func() { handle(Message{tokens[2], tokens[3], m.Header, m.Data}) })
	})
}

// Serve passes each request to handle, one at a time. Until it is called, others see this member as absent.
func (c *Conn) Serve(handle func(Message)) error {
	c.mu.Lock()
	c.handle = handle
	current := c.current
	c.mu.Unlock()
	if current != nil {
		c.subscribeToRequests(current, handle)
		current.confirm(maxPingSilence) // the next connection subscribes again
	}
	return nil
}

// Listen receives the replies to the request with an id, until stop is called. An empty one is the broker's word that
// nobody serves that address.
func (c *Conn) Listen(from, id string) (replies <-chan []byte, stop func()) {
	name, channel := subject(c.options.Mesh, c.options.Self, from, "reply", id), make(chan []byte, 16)
	c.waiting.Store(name, channel)
	return channel, func() { c.waiting.Delete(name) }
}

// Send publishes a request.
func (c *Conn) Send(to, id string, m Message) error {
	mesh, self := c.options.Mesh, c.options.Self
	return c.publish(&nats.Msg{
		Subject: subject(mesh, to, self, m.Operation), Reply: subject(mesh, self, to, "reply", id), Header: m.Header, Data: m.Data,
	})
}

// Reply answers a request. The subject comes from the verified sender, because NATS checks no reply subject.
func (c *Conn) Reply(to, id string, data []byte) error {
	return c.publish(&nats.Msg{Subject: subject(c.options.Mesh, to, c.options.Self, "reply", id), Data: data})
}

// Wake hints to a member that there is news on a topic.
func (c *Conn) Wake(to, topic string) error {
	return c.publish(&nats.Msg{Subject: subject(c.options.Mesh, to, c.options.Self, "wake", topic)})
}

func (c *Conn) publish(m *nats.Msg) error {
	c.mu.Lock()
	current, problem := c.current, c.state.Problem
	c.mu.Unlock()
	if current == nil {
		return problem
	}
	return current.publish(m)
}

// State returns how the connection stands now.
func (c *Conn) State() State {
	const refusalLasts = 3 * time.Second
	c.mu.Lock()
	defer c.mu.Unlock()
	state := c.state
	state.Changed = c.changed
	if c.current != nil {
		state.Receiving = c.current.socket.isInLongMessage()
		if c.refusal != nil && time.Since(c.refusedAt) < refusalLasts {
			state.Problem = c.refusal
		}
	}
	return state
}

// Connected reports whether the broker can be reached now.
func (c *Conn) Connected() bool { return c.State().Connected }

// Check is for a caller that waits in vain. It has a connection that died in silence replaced, or the next dial made now.
func (c *Conn) Check() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.current != nil {
		c.current.check()
		return
	}
	select {
	case c.hurry <- struct{}{}:
	default:
	}
}

// Close sends what is waiting, and disconnects.
func (c *Conn) Close() {
	c.stop()
	<-c.stopped
}
