package node

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"path/filepath"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/socket"
	"github.com/stepmesh/stepmesh/sdai/store"
)

const (
	lockPollInterval = 10 * time.Millisecond
	yieldRequest     = "yield" // asks the holder to let go of the directory
)

// holder is an open node that answers other processes on the directory's socket.
type holder struct {
	node    *node
	server  *socket.Server
	onYield func() error
}

// hold opens the node in dir, or returns store.ErrLocked.
func hold(dir string, log *slog.Logger, onYield func() error) (*holder, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	n, err := open(dir, log)
	if err != nil {
		return nil, err
	}
	h := &holder{node: n, onYield: onYield}
	if h.server, err = socket.Listen(dir, h.answer); err != nil {
		// Some file systems have no sockets. Other commands then wait for the lock.
		log.Warn("other commands will wait until this one ends", "error", err)
	}
	return h, nil
}

// takeOver holds dir, after asking any passing command that holds it to let go.
func takeOver(ctx context.Context, dir string, log *slog.Logger, onYield func() error) (*holder, error) {
	waiting := startWait(dir, func(warning string) { log.WarnContext(ctx, warning) })
	for {
		h, err := hold(dir, log, onYield)
		if !errors.Is(err, store.ErrLocked) {
			return h, err
		}
		_, err = socket.Call(ctx, dir, socket.Request{Operation: yieldRequest}, socket.Streams{Silent: waiting.nameHolder})
		if errors.Is(err, fault.Conflict) {
			return nil, err
		}
		if err := waiting.sleep(ctx); err != nil {
			return nil, err
		}
	}
}

func (h *holder) answer(ctx context.Context, request socket.Request, streams socket.Streams) ([]byte, error) {
	if request.Operation == yieldRequest {
		return nil, h.onYield()
	}
	bind, ok := operations[request.Operation]
	if !ok {
		return nil, fault.Failed.Errorf("the stepmesh that holds this directory is too old for %q: restart it",
			request.Operation)
	}
	call := localCall(request.User, op.Attachments{Files: streams.Files, Output: streams.Output, Notices: func(notice Notice) {
		if data, err := json.Marshal(notice); err == nil {
			streams.Notice(data)
		}
	}})
	return bind(h.node).Run(ctx, call, request.Body)
}

func (h *holder) close() error {
	h.node.federation.EndWaits()
	if h.server != nil {
		h.server.Close()
	}
	return h.node.close()
}
