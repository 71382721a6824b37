package socket

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
)

// ErrNoHolder means that no process accepted the call, so nothing of it ran.
var ErrNoHolder = errors.New("no process answers on the directory's socket")

// ErrStopped means that the holder went away during the call, which may or may not have taken effect.
var ErrStopped = errors.New("the node's process stopped before it answered")

// Call runs one request in the process that holds dir.
func Call(ctx context.Context, dir string, request Request, streams Streams) ([]byte, error) {
	path := socketPath(dir)
	if target, err := os.Readlink(path); err == nil {
		path = target
	}
	dialed, err := new(net.Dialer).DialContext(ctx, "unix", path)
	if err != nil {
		return nil, ErrNoHolder
	}
	if streams.Silent != nil {
		dialed = patientConn{dialed, streams.Silent}
	}
	c := newConn(dialed)
	defer c.Close()
	defer context.AfterFunc(ctx, func() { _ = c.Close() })()
	if _, err := c.receive(); err != nil {
		return nil, ErrNoHolder
	}
	if err := sendJSON(c, frameRequest, request); err != nil {
		return nil, ErrNoHolder
	}
	files := localFiles{fsys: streams.Files, conn: c}
	defer files.closeAll()
	for {
		f, err := c.receive()
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case err != nil:
			return nil, fmt.Errorf("%w, in %s: %w", ErrStopped, dir, err)
		}
		switch f.kind {
		case frameResult:
			return f.payload, nil
		case frameError:
			return nil, decodeError(f.payload)
		case frameNotice:
			if streams.Notice != nil {
				streams.Notice(f.payload)
			}
		case frameOutput:
			if streams.Output != nil {
				_, err = streams.Output.Write(f.payload)
			}
		default:
			files.answer(f)
		}
		if err != nil {
			return nil, err
		}
	}
}

func decodeError(payload []byte) error {
	var failure wireError
	if err := json.Unmarshal(payload, &failure); err != nil {
		return err
	}
	return failure.Kind.Wrap(errors.New(failure.Message))
}
