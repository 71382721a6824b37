package httpapi

import (
	"io"
	"net/http"
	"slices"
	"time"
)

// A transfer must move a piece in this time. Its work holds memory, for which others may be waiting.
const (
	defaultStall = time.Minute
	pieceBytes   = 64 << 10
)

// stallGuard ends a request whose body or answer all but stands still. A writer with no deadlines goes unguarded.
type stallGuard struct {
	http.ResponseWriter
	body  io.ReadCloser
	limit time.Duration

	// Of the piece that is being read. The time between reads is not the caller's.
	arrived int
	waited  time.Duration
}

func (g *stallGuard) Read(buffer []byte) (int, error) {
	control := http.NewResponseController(g.ResponseWriter)
	start := time.Now()
	_ = control.SetReadDeadline(start.Add(g.limit - g.waited))
	n, err := g.body.Read(buffer)
	g.arrived += n
	g.waited += time.Since(start)
	if g.arrived >= pieceBytes {
		g.arrived, g.waited = 0, 0
	}
	if err == nil || err == io.EOF { // else the server would wait for the rest
		_ = control.SetReadDeadline(time.Time{})
	}
	return n, err
}

func (g *stallGuard) Close() error { return g.body.Close() }

func (g *stallGuard) Write(data []byte) (written int, err error) {
	control := http.NewResponseController(g.ResponseWriter)
	for piece := range slices.Chunk(data, pieceBytes) {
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
