package broker

import (
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/stepmesh/stepmesh/internal/fault"
)

// ChunkSize is the most content that one message should carry. NATS stops at 1 MiB, envelope included.
const ChunkSize = 512 << 10

func subject(tokens ...string) string { return strings.Join(tokens, ".") }

// Message is a request. From is only what its subject claims.
type Message struct {
	From, Operation string
	Header          map[string][]string
	Data            []byte
}

// Conn is one member's connection. It is safe for concurrent use.
type Conn struct {
	nats       *nats.Conn
	mesh, self string
	waiting    sync.Map // the subject of a reply → chan []byte
}

// Connect connects to a broker, and reconnects for as long as the Conn is open.
func Connect(options Options) (*Conn, error) {
	conn, err := options.dial()
	if err != nil {
		return nil, err
	}
	c := &Conn{nats: conn, mesh: options.Mesh, self: options.Self}
	_, err = conn.Subscribe(subject(c.mesh, c.self, "*", "*", "*"), func(m *nats.Msg) {
		if tokens := strings.Split(m.Subject, "."); tokens[3] == "wake" {
			options.OnWake(tokens[2], tokens[4])
		} else if replies, ok := c.waiting.Load(m.Subject); ok {
			select {
			case replies.(chan []byte) <- m.Data:
			default:
			}
		}
	})
	if err != nil {
		conn.Close()
	}
	return c, err
}

// Serve passes each request to handle, one at a time. Until it is called, others see this member as absent.
func (c *Conn) Serve(handle func(Message)) error {
	_, err := c.nats.Subscribe(subject(c.mesh, c.self, "*", "*"), func(m *nats.Msg) {
		tokens := strings.Split(m.Subject, ".")
		handle(Message{tokens[2], tokens[3], m.Header, m.Data})
	})
	if err == nil && c.Connected() {
		_ = c.nats.FlushTimeout(2 * time.Second) // a reconnection subscribes again
	}
	return err
}

// Listen receives the replies to the request with an id, until stop is called. An empty one is the broker's word that
// nobody serves that address.
func (c *Conn) Listen(from, id string) (replies <-chan []byte, stop func()) {
	name, channel := subject(c.mesh, c.self, from, "reply", id), make(chan []byte, 8)
	c.waiting.Store(name, channel)
	return channel, func() { c.waiting.Delete(name) }
}

// Send publishes a request.
func (c *Conn) Send(to, id string, m Message) error {
	return c.publish(&nats.Msg{
		Subject: subject(c.mesh, to, c.self, m.Operation), Reply: subject(c.mesh, c.self, to, "reply", id),
		Header: m.Header, Data: m.Data,
	})
}

// Reply answers a request. The subject comes from the verified sender, because NATS checks no reply subject.
func (c *Conn) Reply(to, id string, data []byte) error {
	return c.publish(&nats.Msg{Subject: subject(c.mesh, to, c.self, "reply", id), Data: data})
}

// Wake hints to a member that there is news on a topic.
func (c *Conn) Wake(to, topic string) error {
	return c.publish(&nats.Msg{Subject: subject(c.mesh, to, c.self, "wake", topic)})
}

func (c *Conn) publish(m *nats.Msg) error {
	err := c.nats.PublishMsg(m)
	if err == nil {
		return nil
	} else if errors.Is(c.nats.LastError(), nats.ErrAuthorization) {
		return fault.Denied.Errorf("the broker no longer lets this node in: it may have been removed from the mesh")
	}
	return fault.Unreachable.Errorf("the broker is unreachable: check that it is running (%w)", err)
}

// Connected reports whether the broker can be reached now.
func (c *Conn) Connected() bool { return c.nats.IsConnected() }

// Close sends what is waiting, and disconnects.
func (c *Conn) Close() { c.nats.Close() }
