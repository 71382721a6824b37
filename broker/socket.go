package broker

import (
	"context"
	"fmt"
	"net"
	"sync/atomic"
	"time"

	"github.com/stepmesh/stepmesh/internal/rescue"
)

// socket is a TCP connection that knows when it last received anything, which tells a slow link from a dead one.
type socket struct {
	net.Conn
	heard        atomic.Pointer[time.Time]
	loggedIn     atomic.Bool
	sinceMessage atomic.Int64 // bytes that have come since the last whole message
}

func newSocket(conn net.Conn) *socket {
	s := &socket{Conn: conn}
	s.heard.Store(new(time.Now()))
	return s
}

func (s *socket) Read(buffer []byte) (int, error) {
	n, err := s.Conn.Read(buffer)
	if n > 0 {
		s.heard.Store(new(time.Now()))
		s.sinceMessage.Add(int64(n))
	}
	return n, err
}

// Write hides a failure during the login. A server that refuses one hangs up at once, and its reason is yet to be read.
func (s *socket) Write(data []byte) (int, error) {
	n, err := s.Conn.Write(data)
	if err != nil && !s.loggedIn.Load() {
		return len(data), nil
	}
	return n, err
}

func (s *socket) isInLongMessage() bool {
	return s.sinceMessage.Load() > 4<<10 && time.Since(*s.heard.Load()) < time.Second
}

// fallsSilent waits until done is closed, or else until nothing has come for some time, counted from now at the earliest.
func (s *socket) fallsSilent(done <-chan struct{}, maxSilence time.Duration) bool {
	for left := maxSilence; left > 0; left = maxSilence - time.Since(*s.heard.Load()) {
		select {
		case <-done:
			return false
		case <-time.After(left):
		}
	}
	return true
}

// dialer makes the socket of one attempt, and closes it if the server falls silent before the login is over.
type dialer struct {
	ctx        context.Context
	server     address
	maxSilence time.Duration

	socket   *socket
	endWatch func()
	watching rescue.Group
	err      error
}

// Dial implements nats.CustomDialer.
func (d *dialer) Dial(_, host string) (net.Conn, error) {
	conn, err := dialTCP(d.ctx, d.server, host, d.maxSilence)
	if err != nil {
		d.err = err
		return nil, err
	}
	d.socket = newSocket(conn)
	handshake, stop := context.WithCancel(d.ctx)
	d.endWatch = stop
	d.watching.Go(func() {
		if d.socket.fallsSilent(handshake.Done(), d.maxSilence) {
			d.err = errSilence(d.maxSilence)
		} else {
			d.err = d.ctx.Err()
		}
		if d.err != nil {
			_ = d.socket.Close()
		}
	})
	return d.socket, nil
}

// finish ends the watch, and returns what went wrong below NATS.
func (d *dialer) finish() error {
	if d.socket != nil {
		d.endWatch()
		d.socket.loggedIn.Store(true)
		d.socket.sinceMessage.Store(0)
	}
	d.watching.Wait()
	return d.err
}

func errSilence(d time.Duration) error { return fmt.Errorf("it was silent for %v", d) }
