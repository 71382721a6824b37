package socket

import (
	"context"
	"errors"
	"net"
	"os"
	"time"
)

const (
	// Patience is how long a holder may be silent before its caller says so.
	Patience = 3 * time.Second
	// A holder that is at work sends heartbeats, so that only a suspended one is silent.
	heartbeatInterval = 500 * time.Millisecond
)

func sendHeartbeats(ctx context.Context, c *conn) {
	ticker := time.NewTicker(heartbeatInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			_ = c.send(frameHeartbeat, nil) // the call meets the same error
		}
	}
}

// patientConn calls silent whenever a read or a write has waited for Patience, and then goes on waiting.
type patientConn struct {
	net.Conn
	silent func()
}

func (c patientConn) Read(data []byte) (int, error) {
	for {
		_ = c.SetReadDeadline(time.Now().Add(Patience)) // the read reports a closed connection
		n, err := c.Conn.Read(data)
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			return n, err
		}
		c.silent()
	}
}

func (c patientConn) Write(data []byte) (int, error) {
	for written := 0; ; {
		_ = c.SetWriteDeadline(time.Now().Add(Patience)) // the write reports a closed connection
		n, err := c.Conn.Write(data[written:])
		written += n
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			return written, err
		}
		c.silent()
	}
}
