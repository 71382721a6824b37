// Package socket carries calls from other processes to the one that holds a node's directory.
//
// Each call has a connection of its own. The holder greets it, the caller sends one request, and the holder sends
// notices, output and requests for the caller's files until it ends with a result or an error. The holder never opens
// a path that a caller names, so a command reads and writes files with its own rights.
package socket

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"sync"
)

// A frame is its type, the length of its payload in 4 bytes, and the payload.
const (
	frameGreeting  = 'g' // holder: the call is accepted
	frameRequest   = 'q' // caller: Request
	frameHeartbeat = 'h' // holder: it is still at work
	frameNotice    = 'n' // holder: opaque
	frameOutput    = 'o' // holder: bytes
	frameOpenFile  = 'f' // holder: a name
	frameReadFile  = 'r' // holder: a handle
	frameCloseFile = 'c' // holder: a handle; not answered
	frameFileReply = 'd' // caller: fileInfo to an open, bytes to a read
	frameFileError = 'e' // caller: fileError
	frameResult    = 'z' // holder: opaque
	frameError     = 'x' // holder: wireError

	maxFrame  = 1 << 30
	chunkSize = 1 << 20
)

type conn struct {
	net.Conn
	reader  *bufio.Reader
	sending sync.Mutex
}

func newConn(c net.Conn) *conn { return &conn{Conn: c, reader: bufio.NewReader(c)} }

func (c *conn) send(kind byte, payload []byte) error {
	if len(payload) > maxFrame {
		return fmt.Errorf("a message of %d bytes is past the limit of %d", len(payload), maxFrame)
	}
	c.sending.Lock()
	defer c.sending.Unlock()
	buffers := net.Buffers{binary.BigEndian.AppendUint32([]byte{kind}, uint32(len(payload)))}
	if len(payload) > 0 {
		buffers = append(buffers, payload)
	}
	_, err := buffers.WriteTo(c.Conn)
	return err
}

func sendJSON[T any](c *conn, kind byte, message T) error {
	payload, err := json.Marshal(message)
	if err != nil {
		return err
	}
	return c.send(kind, payload)
}

type frame struct {
	kind    byte
	payload []byte
}

func (c *conn) receive() (frame, error) {
	var head [5]byte
	if _, err := io.ReadFull(c.reader, head[:]); err != nil {
		return frame{}, err
	}
	size := binary.BigEndian.Uint32(head[1:])
	if size > maxFrame {
		return frame{}, fmt.Errorf("a frame of %d bytes is past the limit of %d", size, maxFrame)
	}
	payload := make([]byte, size)
	_, err := io.ReadFull(c.reader, payload)
	return frame{head[0], payload}, err
}
