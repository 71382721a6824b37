// Package slowlink gives tests a company's network on loopback: a link with delay, a bandwidth cap and outages, and an
// HTTP proxy.
package slowlink

import (
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

const (
	packetSize = 8 << 10
	// routerQueue is how far a sender may run ahead of the cap before it is made to wait.
	routerQueue = 50 * time.Millisecond
)

// Shape is the quality of a link. The zero Shape is as fast as loopback.
type Shape struct {
	RoundTrip time.Duration
	Mbit      float64 // in each direction, shared by all connections; 0 is no cap
}

// Link is a TCP proxy in front of one address. A new connection costs one round trip. It loses no packet.
type Link struct {
	listener net.Listener
	target   string
	up, down direction

	mu      sync.Mutex
	shape   Shape
	refuses bool
	flowing chan struct{} // closed unless the link is stalled
	open    map[*connection]bool
}

type direction struct {
	carried atomic.Int64
	freeAt  time.Time // guarded by Link.mu
}

type connection struct {
	near, far net.Conn
	forgotten atomic.Bool
}

type packet struct {
	due  time.Time
	data []byte
}

// New starts a link to a target such as "127.0.0.1:4222". It ends with the test.
func New(t testing.TB, target string, shape Shape) *Link {
	t.Helper()
	l := &Link{listener: listen(t), target: target, shape: shape, flowing: make(chan struct{}), open: map[*connection]bool{}}
	close(l.flowing)
	t.Cleanup(func() {
		l.Down()
		l.Resume()
	})
	go func() {
		for {
			near, err := l.listener.Accept()
			if err != nil {
				return
			}
			go l.connect(near)
		}
	}()
	return l
}

func listen(t testing.TB) net.Listener {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

// Address returns the near end of the link.
func (l *Link) Address() string { return l.listener.Addr().String() }

// Carried returns the bytes that have gone to the target, and come from it.
func (l *Link) Carried() (up, down int64) { return l.up.carried.Load(), l.down.carried.Load() }

// Reshape changes the link under its open connections.
func (l *Link) Reshape(shape Shape) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.shape = shape
}

// Cut closes every open connection, and loses what it was carrying.
func (l *Link) Cut() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for c := range l.open {
		c.close()
	}
}

// Down cuts the link, and refuses connections until Up.
func (l *Link) Down() {
	l.mu.Lock()
	l.refuses = true
	l.mu.Unlock()
	l.Cut()
}

// Up accepts connections again.
func (l *Link) Up() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.refuses = false
}

// Stall holds all bytes until Resume.
func (l *Link) Stall() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.flowing = make(chan struct{})
}

// Resume ends a stall.
func (l *Link) Resume() {
	l.mu.Lock()
	defer l.mu.Unlock()
	select {
	case <-l.flowing:
	default:
		close(l.flowing)
	}
}

// Forget drops in silence all that the open connections carry, as a NAT that forgot them. New ones work.
func (l *Link) Forget() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for c := range l.open {
		c.forgotten.Store(true)
	}
}

func (c *connection) close() {
	_ = c.near.Close()
	_ = c.far.Close()
}

func (l *Link) connect(near net.Conn) {
	defer near.Close()
	l.mu.Lock()
	handshake := l.shape.RoundTrip
	l.mu.Unlock()
	time.Sleep(handshake)
	far, err := net.Dial("tcp", l.target)
	if err != nil {
		return
	}
	defer far.Close()
	c := &connection{near: near, far: far}
	if !l.admit(c) {
		return
	}
	var carrying sync.WaitGroup
	carrying.Go(func() { l.carry(c, &l.up, near, far) })
	carrying.Go(func() { l.carry(c, &l.down, far, near) })
	carrying.Wait()
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.open, c)
}

func (l *Link) admit(c *connection) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.refuses {
		l.open[c] = true
	}
	return !l.refuses
}

func (l *Link) carry(c *connection, way *direction, from, to net.Conn) {
	inFlight := make(chan packet, 1<<12)
	defer close(inFlight)
	go l.deliver(c, way, inFlight, to)
	for {
		data := make([]byte, packetSize)
		n, err := from.Read(data)
		if err != nil {
			return
		}
		l.awaitFlow()
		sent, due := l.schedule(way, n)
		inFlight <- packet{due, data[:n]}
		time.Sleep(time.Until(sent) - routerQueue)
	}
}

// schedule returns when some bytes have left the near end, and when they arrive.
func (l *Link) schedule(way *direction, size int) (sent, due time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if now := time.Now(); way.freeAt.Before(now) {
		way.freeAt = now
	}
	if l.shape.Mbit > 0 {
		way.freeAt = way.freeAt.Add(time.Duration(float64(size) * 8 / l.shape.Mbit * float64(time.Microsecond)))
	}
	return way.freeAt, way.freeAt.Add(l.shape.RoundTrip / 2)
}

func (l *Link) deliver(c *connection, way *direction, inFlight <-chan packet, to net.Conn) {
	for p := range inFlight {
		time.Sleep(time.Until(p.due))
		l.awaitFlow()
		if !c.forgotten.Load() {
			n, _ := to.Write(p.data) // the reader of that connection meets the same error
			way.carried.Add(int64(n))
		}
	}
	if !c.forgotten.Load() {
		_ = to.Close()
	}
}

func (l *Link) awaitFlow() {
	l.mu.Lock()
	flowing := l.flowing
	l.mu.Unlock()
	<-flowing
}
