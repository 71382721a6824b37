package federation

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/store"
)

func (svc *Service) partnersRef(ctx context.Context, reference string) (models.Located, error) {
	l, err := svc.models.Locate(ctx, reference)
	if err == nil && l.IsOwn() {
		err = fault.Usage.Errorf("%q is no partner's model: write PARTNER/MODEL", reference)
	}
	return l, err
}

// Pull stores a copy of a partner's version.
func (svc *Service) Pull(ctx context.Context, call *op.Call, request api.PullRequest) (pulled api.Pulled, err error) {
	var bytes atomic.Int64
	ctx = rpc.CountBytes(ctx, &bytes)
	l, err := svc.partnersRef(ctx, request.Ref)
	if err != nil {
		return api.Pulled{}, err
	}
	id := svc.models.CopyID(l.Owner, l.Model)
	turns, _ := svc.pulls.LoadOrStore(id, make(chan struct{}, 1))
	turn := turns.(chan struct{})
	select {
	case turn <- struct{}{}:
		defer func() { <-turn }()
	case <-ctx.Done():
		return api.Pulled{}, ctx.Err()
	}
	// Only a removal can overtake it, and starting again would undo that.
	err = svc.models.WithModelOnce(call, id, func() (err error) {
		var got received
		call.WithoutLock(func() { got, err = svc.receive(ctx, call, l) })
		if err == nil {
			pulled, err = svc.keepCopy(ctx, call, l, got, request.Force)
		}
		return err
	})
	if err != nil {
		return api.Pulled{}, err
	}
	pulled.Bytes = bytes.Load()
	op.PulledBytes.Add(ctx, pulled.Bytes)
	return pulled, nil
}

// keepCopy adds a version that has been received to the copy of its model.
func (svc *Service) keepCopy(ctx context.Context, call *op.Call, l models.Located, got received, force bool) (api.Pulled, error) {
	id := svc.models.CopyID(l.Owner, l.Model)
	state, err := svc.models.CopyStateOf(id)
	if err != nil {
		return api.Pulled{}, err
	}
	model, version := got.Model, got.Version
	if got.diverged && state.Epoch == got.epoch && !force {
		return api.Pulled{}, fault.Conflict.Errorf("%s no longer has the newest version in your copy of %s, so it was restored to an "+
			"earlier state. Save that version with 'stepmesh export --copy', then pull with --force", l.Owner.Name, l.Model)
	}
	// Under other rules, the earlier versions hold what the partner may no longer be meant to see.
	replace := state.Epoch != got.epoch || got.diverged
	if replace {
		model.Branches = map[string]int{}
	}
	unchanged := !replace && got.size == 0 && model.Branches[version.Branch] >= version.Number
	if before := model.Branches[version.Branch]; before > 0 && before < version.Number {
		version.Parents = []int{before}
	} else if held, err := got.Resolve(store.Number(version.Number)); err == nil && !replace {
		version.Parents = held.Parents
	}
	if l.Selector == "" || version.Number > model.Branches[version.Branch] {
		model.Branches[version.Branch] = version.Number
	}
	model.Releases, model.Pulled = got.extras.Releases, time.Now().UTC()
	if !unchanged {
		if err := svc.storeReceived(got); err != nil {
			return api.Pulled{}, err
		}
		op.ReplicationLag.Record(ctx, time.Since(version.Time).Seconds())
	}
	result := api.Pulled{Source: got.SourceOf(version), Instances: version.Instances, Unchanged: unchanged}
	result.Owner = l.Owner.Name
	return result, svc.models.UpdateModel(call, func(tx *store.Tx) error {
		if replace {
			if err := models.DeleteHistory(tx, id); err != nil {
				return err
			}
		}
		return models.PutCopy(tx, model, version, models.CopyState{Epoch: got.epoch, CopyExtras: got.extras})
	})
}

func (svc *Service) storeReceived(got received) error {
	if whole, ok := replication.Whole(got.data); ok {
		return svc.store.PutCompressed(whole)
	}
	_, err := svc.store.PutGraph(got.Graph())
	return err
}
