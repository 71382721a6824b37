package node

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Pull stores a copy of a partner's version. Only what the copy lacks travels.
var Pull = define(spec{name: "pull", route: "POST /pull", summary: "Store a copy of a partner's version", role: editor}, (*call).pull)

// PullRequest is the request of Pull.
type PullRequest struct {
	Ref   string `json:"ref"`
	Force bool   `json:"force,omitempty" doc:"replace a copy that has versions which the owner has lost"`
}

// Pulled is the result of Pull.
type Pulled struct {
	Source
	Instances int   `json:"instances"`
	Bytes     int64 `json:"bytes" doc:"all the NATS payload that was received"`
	Unchanged bool  `json:"unchanged,omitempty"`
}

// copyState is what a copy holds besides its versions.
type copyState struct {
	Epoch string `json:"epoch"` // of the grant that it was pulled under
	copyExtras
}

var copyStates = store.Table[copyState]("copies") // by ModelID.Key

func (*call) forgetCopyState(tx *store.Tx, id store.ModelID) error {
	return copyStates.Delete(tx, id.Key())
}

func (c *call) partnersRef(ctx context.Context, reference string) (located, error) {
	l, err := c.locate(ctx, reference)
	if err == nil && l.isOwn() {
		err = fault.Usage.Errorf("%q is no partner's model: write PARTNER/MODEL", reference)
	}
	return l, err
}

func (c *call) pull(ctx context.Context, request PullRequest) (pulled Pulled, err error) {
	var bytes atomic.Int64
	ctx = rpc.CountBytes(ctx, &bytes)
	l, err := c.partnersRef(ctx, request.Ref)
	if err != nil {
		return Pulled{}, err
	}
	id := c.copyID(l.owner, l.model)
	turn := c.lockOf(id).pulling
	select {
	case turn <- struct{}{}:
		defer func() { <-turn }()
	case <-ctx.Done():
		return Pulled{}, ctx.Err()
	}
	// Only a removal can overtake it, and starting again would undo that.
	err = c.withModelOnce(id, func() (err error) {
		var got received
		c.awayFromLock(func() { got, err = c.receive(ctx, l) })
		if err == nil {
			pulled, err = c.keepCopy(ctx, l, got, request.Force)
		}
		return err
	})
	if err != nil {
		return Pulled{}, err
	}
	pulled.Bytes = bytes.Load()
	pulledBytes.Add(ctx, pulled.Bytes)
	return pulled, nil
}

// keepCopy adds a version that has been received to the copy of its model.
func (c *call) keepCopy(ctx context.Context, l located, got received, force bool) (Pulled, error) {
	id := c.copyID(l.owner, l.model)
	state, _, err := copyStates.Read(c.store, id.Key())
	if err != nil {
		return Pulled{}, err
	}
	model, version := got.Model, got.snapshot.version
	if got.diverged && state.Epoch == got.epoch && !force {
		return Pulled{}, fault.Conflict.Errorf("%s no longer has the newest version in your copy of %s, so it was restored to an "+
			"earlier state. Save that version with 'stepmesh export --copy', then pull with --force", l.owner.Name, l.model)
	}
	// Under other rules, the earlier versions hold what the partner may no longer be meant to see.
	replace := state.Epoch != got.epoch || got.diverged
	if replace {
		model.Branches = map[string]int{}
	}
	unchanged := !replace && got.size == 0 && model.Branches[version.Branch] >= version.Number
	if before := model.Branches[version.Branch]; before > 0 && before < version.Number {
		version.Parents = []int{before}
	} else if held, err := got.history.version(store.Number(version.Number)); err == nil && !replace {
		version.Parents = held.Parents
	}
	if l.selector == "" || version.Number > model.Branches[version.Branch] {
		model.Branches[version.Branch] = version.Number
	}
	model.Releases, model.Pulled = got.extras.Releases, time.Now().UTC()
	if !unchanged {
		if err := c.storeReceived(got); err != nil {
			return Pulled{}, err
		}
		replicationLag.Record(ctx, time.Since(version.Time).Seconds())
	}
	result := Pulled{Source: got.sourceOf(version), Instances: version.Instances, Unchanged: unchanged}
	result.Owner = l.owner.Name
	return result, c.updateModel(func(tx *store.Tx) (err error) {
		if replace {
			err = deleteHistory(tx, id)
		}
		return firstError(err, store.Models.Put(tx, id.Key(), model), store.Versions.Put(tx, id.VersionKey(version.Number), version),
			copyStates.Put(tx, id.Key(), copyState{got.epoch, got.extras}))
	})
}

func (c *call) storeReceived(got received) error {
	if whole, ok := replication.Whole(got.data); ok {
		return c.store.PutCompressed(whole)
	}
	_, err := c.store.PutGraph(got.graph)
	return err
}
