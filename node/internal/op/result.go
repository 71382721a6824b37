package op

import (
	"bytes"
	"context"
	"io"

	"github.com/go-json-experiment/json"
	jsonv1 "github.com/go-json-experiment/json/v1"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
)

const (
	smallResult = 1 << 20
	// MaxResult is the size of the largest result, as JSON.
	MaxResult = 1 << 30
)

// EncodeResult returns a result as encoding/json would, which however needs four times the size of the text. A large
// result is measured first. It then goes to the call's LargeResult if there is one, and nothing is returned.
func EncodeResult[Result any](ctx context.Context, call *Call, result Result) ([]byte, error) {
	write := func(w io.Writer) error { return json.MarshalWrite(w, result, jsonv1.DefaultOptionsV1()) }
	measured := &measure{ctx: ctx}
	if err := write(measured); err != nil {
		return nil, err
	}
	if measured.size <= smallResult {
		return measured.start, nil
	}
	if call.LargeResult != nil {
		return nil, write(call.LargeResult(measured.size))
	}
	if err := memory.Take(ctx, int64(measured.size)); err != nil {
		return nil, err
	}
	text := bytes.NewBuffer(make([]byte, 0, measured.size))
	err := write(struct{ io.Writer }{text}) // the encoder would grow a Buffer that it recognised
	return text.Bytes(), err
}

// measure counts what is written, and keeps it while it is small.
type measure struct {
	ctx   context.Context
	size  int
	start []byte
}

func (m *measure) Write(data []byte) (int, error) {
	m.size += len(data)
	switch {
	case m.size <= smallResult:
		m.start = append(m.start, data...)
	case m.size > MaxResult:
		return 0, fault.Limit.Errorf("the answer is larger than the limit of 1 GiB: ask for less")
	case m.ctx.Err() != nil:
		return 0, m.ctx.Err()
	}
	return len(data), nil
}
