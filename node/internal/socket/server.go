package socket

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/rescue"
)

// Request names an operation and carries its arguments.
type Request struct {
	Operation string          `json:"operation"`
	User      string          `json:"user"`
	Body      json.RawMessage `json:"body"`
}

// Streams are what passes between the two sides while a call runs. A caller may leave any of them nil.
type Streams struct {
	Files  fs.FS
	Output io.Writer
	Notice func([]byte)
	Silent func() // tells the caller, again and again, that the holder gives no sign of life
}

// Handler runs one call. Its context ends when the caller goes away.
type Handler func(context.Context, Request, Streams) ([]byte, error)

type wireError struct {
	Kind    fault.Kind `json:"kind"`
	Message string     `json:"message"`
}

// maxPath is the shortest limit on a socket's path among the supported systems.
const maxPath = 103

func socketPath(dir string) string { return filepath.Join(dir, "run", "node.sock") }

// Server answers calls on a directory's socket.
type Server struct {
	listener net.Listener
	calls    rescue.Group
	cleanUp  []string
}

// Listen starts answering on the socket of dir, which the calling process must hold.
func Listen(dir string, handle Handler) (*Server, error) {
	path := socketPath(dir)
	// A new folder is private whatever the mode of dir, and holds nothing that a killed process left.
	if err := errors.Join(os.RemoveAll(filepath.Dir(path)), os.Mkdir(filepath.Dir(path), 0o700)); err != nil {
		return nil, err
	}
	s := &Server{cleanUp: []string{filepath.Dir(path)}}
	if len(path) > maxPath {
		short, err := os.MkdirTemp("", "stepmesh")
		if err != nil {
			return nil, err
		}
		s.cleanUp = append(s.cleanUp, short)
		link := path
		path = filepath.Join(short, "s")
		if err := os.Symlink(path, link); err != nil {
			return nil, err
		}
	}
	var err error
	if s.listener, err = new(net.ListenConfig).Listen(context.Background(), "unix", path); err != nil {
		return nil, err
	}
	s.calls.Go(func() { s.accept(handle) })
	return s, nil
}

func (s *Server) accept(handle Handler) {
	for {
		c, err := s.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			time.Sleep(50 * time.Millisecond) // out of file descriptors, for now
			continue
		}
		s.calls.Go(func() { answer(newConn(c), handle) })
	}
}

// Close stops accepting calls, and waits for those under way.
func (s *Server) Close() {
	_ = s.listener.Close()
	s.calls.Wait()
	for _, path := range s.cleanUp {
		_ = os.RemoveAll(path)
	}
}

const requestTimeout = 30 * time.Second

func answer(c *conn, handle Handler) {
	defer c.Close()
	if c.send(frameGreeting, nil) != nil {
		return
	}
	var request Request
	_ = c.SetReadDeadline(time.Now().Add(requestTimeout))
	if first, err := c.receive(); err != nil || json.Unmarshal(first.payload, &request) != nil {
		return
	}
	_ = c.SetReadDeadline(time.Time{})

	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	files := &remoteFS{conn: c, replies: make(chan frame, 1)}
	rescue.Go(func() {
		defer cancel()
		files.receiveReplies(ctx)
	})
	rescue.Go(func() { sendHeartbeats(ctx, c) })
	result, err := handle(ctx, request, Streams{
		Files:  files,
		Output: outputWriter{c},
		Notice: func(notice []byte) { _ = c.send(frameNotice, notice) },
	})
	if err == nil {
		err = c.send(frameResult, result)
	}
	if err != nil {
		_ = sendJSON(c, frameError, wireError{fault.KindOf(err), err.Error()})
	}
}

type outputWriter struct{ conn *conn }

func (w outputWriter) Write(data []byte) (n int, err error) {
	for chunk := range slices.Chunk(data, chunkSize) {
		if err := w.conn.send(frameOutput, chunk); err != nil {
			return n, err
		}
		n += len(chunk)
	}
	return n, nil
}
