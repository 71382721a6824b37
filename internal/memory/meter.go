package memory

import (
	"context"
	"io"
	"io/fs"
)

// meterStep is how much a Meter counts before it asks the budget.
const meterStep = 256 << 10

// Meter is Take for work that grows in many small steps. It is not for concurrent use.
type Meter struct {
	ctx   context.Context
	owing int64
}

// NewMeter returns a meter on a call's account.
func NewMeter(ctx context.Context) *Meter { return &Meter{ctx: ctx} }

// Add counts bytes. It also fails soon after the context has ended.
func (m *Meter) Add(bytes int64) error {
	m.owing += bytes
	if m.owing < meterStep {
		return nil
	}
	if err := Take(m.ctx, m.owing); err != nil {
		return err
	}
	m.owing = 0
	return nil
}

// Reader returns a reader that counts cost bytes for each one that is read.
func (m *Meter) Reader(r io.Reader, cost int64) io.Reader { return &meteredReader{r, m, cost} }

type meteredReader struct {
	from  io.Reader
	meter *Meter
	cost  int64
}

func (r *meteredReader) Read(buffer []byte) (int, error) {
	n, err := r.from.Read(buffer)
	if refused := r.meter.Add(int64(n) * r.cost); refused != nil {
		return 0, refused
	}
	return n, err
}

type callFiles struct {
	fs.FS
	ctx context.Context
}

// Files returns files that carry a call's account to the readers that take no context.
func Files(ctx context.Context, files fs.FS) fs.FS { return callFiles{files, ctx} }

// ContextOf returns the context that Files was given, or else one with no account.
func ContextOf(files fs.FS) context.Context {
	if of, ok := files.(callFiles); ok {
		return of.ctx
	}
	return context.Background()
}
