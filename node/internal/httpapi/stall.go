package httpapi

import (
	"io"
	"net/http"
	"slices"
	"time"
)

// defaultStall is how long a transfer may stand still. Its work holds memory, for which others may be waiting.
const defaultStall = time.Minute

// Each of these must be sent within the limit.
const writePiece = 64 << 10

// stallGuard ends a request whose body or answer stands still. A writer with no deadlines goes unguarded.
type stallGuard struct {
	http.ResponseWriter
	body  io.ReadCloser
	limit time.Duration
}

func (g stallGuard) Read(buffer []byte) (int, error) {
	control := http.NewResponseController(g.ResponseWriter)
	_ = control.SetReadDeadline(time.Now().Add(g.limit))
	n, err := g.body.Read(buffer)
	if err == nil || err == io.EOF { // else the server would wait for the rest
		_ = control.SetReadDeadline(time.Time{})
	}
	return n, err
}

func (g stallGuard) Close() error { return g.body.Close() }

func (g stallGuard) Write(data []byte) (written int, err error) {
	control := http.NewResponseController(g.ResponseWriter)
	for piece := range slices.Chunk(data, writePiece) {
		_ = control.SetWriteDeadline(time.Now().Add(g.limit))
		n, err := g.ResponseWriter.Write(piece)
		written += n
		if err != nil {
			return written, err
		}
	}
	_ = control.SetWriteDeadline(time.Time{})
	return written, nil
}
