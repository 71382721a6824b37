package models

import (
	"context"
	"errors"

	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/memory/graphsize"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// WithModelOnce runs work under a model's lock. Work that may let go of the lock must write through UpdateModel.
func (svc *Service) WithModelOnce(call *op.Call, id store.ModelID, work func() error) error {
	lock, _ := svc.locks.LoadOrStore(id, &op.Lock{})
	return call.WithLock(lock.(*op.Lock), work)
}

// WithModel is WithModelOnce that starts again if other work changed the model while it was away. It waits for
// memory before it takes the lock, and never under it.
func (svc *Service) WithModel(ctx context.Context, call *op.Call, id store.ModelID, work func() error) error {
	if err := memory.Reserve(ctx, graphsize.ToWorkOn(svc.instancesAtHead(id))); err != nil {
		return err
	}
	defer memory.Hurry(ctx)()
	for {
		if err := svc.WithModelOnce(call, id, work); !errors.Is(err, op.ErrOvertaken) {
			return err
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
	}
}

// UpdateModel runs the transaction of work under a model's lock, unless what that read is out of date.
func (svc *Service) UpdateModel(call *op.Call, write storage.Write) error {
	if call.IsOvertaken() {
		return op.ErrOvertaken
	}
	return svc.store.Update(write)
}
