package federation

import (
	"context"
	"errors"
	"maps"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/store"
)

var follows = store.Table[api.Reference]("follows") // by the ModelID.Key of the copy

// Follow keeps a copy current.
func (svc *Service) Follow(ctx context.Context, call *op.Call, request api.Reference) (api.Pulled, error) {
	l, err := svc.partnersRef(ctx, request.Ref)
	if err != nil {
		return api.Pulled{}, err
	}
	pulled, err := svc.Pull(ctx, call, api.PullRequest{Ref: request.Ref})
	if errors.Is(err, fault.Unreachable) {
		call.Warnf("%v; the copy will be pulled when it is back", err)
		pulled.Owner, pulled.Model = l.Owner.Name, l.Model
	} else if err != nil {
		return pulled, err
	}
	return pulled, follows.Write(svc.store, svc.models.CopyID(l.Owner, l.Model).Key(), request)
}

// Unfollow stops keeping a copy current.
func (svc *Service) Unfollow(ctx context.Context, _ *op.Call, request api.Reference) (api.Reference, error) {
	l, err := svc.partnersRef(ctx, request.Ref)
	if err != nil {
		return request, err
	}
	return request, svc.store.Update(func(tx *store.Tx) error {
		key := svc.models.CopyID(l.Owner, l.Model).Key()
		_, found, err := follows.Get(tx, key)
		if err != nil {
			return err
		}
		if !found {
			return fault.NotFound.Errorf("%s is not followed", request.Ref)
		}
		return follows.Delete(tx, key)
	})
}

// Forget deletes the follow of a copy.
func Forget(_ *op.Call, tx *store.Tx, id store.ModelID) error { return follows.Delete(tx, id.Key()) }

// follower keeps the copies of one owner's models current.
type follower struct {
	svc     *Service
	owner   mesh.Member
	place   Bookmark
	current map[api.Ref]bool // the follows that no event has touched since they were pulled
}

// Follower returns the task that keeps the followed copies of an owner's models current.
func (svc *Service) Follower(owner mesh.Member) Task {
	return (&follower{svc: svc, owner: owner, current: map[api.Ref]bool{}}).catchUp
}

func (f *follower) catchUp(ctx context.Context, call *op.Call) error {
	followed, err := follows.ReadAll(f.svc.store, store.Key{f.svc.mesh.MemberKey(f.owner)})
	if len(followed) == 0 {
		return err
	}
	changed, err := f.svc.Advance(ctx, f.owner, &f.place)
	if err != nil {
		return err
	}
	maps.DeleteFunc(f.current, func(r api.Ref, _ bool) bool { return changed.All || changed.Models[r.Model] })
	var doubtful []api.Ref
	var query listQuery
	for _, follow := range followed {
		if r, _ := api.ParseRef(follow.Ref); !f.current[r] {
			doubtful, query.Models = append(doubtful, r), append(query.Models, r.Model)
		}
	}
	if len(doubtful) == 0 {
		return nil
	}
	listed, err := listModels.ask(ctx, f.svc, call, f.owner, query)
	if err != nil {
		return err
	}
	return f.pullChanged(ctx, call, doubtful, listed)
}

func (f *follower) pullChanged(ctx context.Context, call *op.Call, doubtful []api.Ref, listed []api.ListedModel) error {
	offered := map[string]api.ListedModel{}
	for _, model := range listed {
		offered[model.Model] = model
	}
	var errs []error
	for _, r := range doubtful {
		var err error
		if model, shared := offered[r.Model]; shared && (r.Selector != "" || !f.svc.holdsHead(f.owner, model)) {
			err = f.pull(ctx, call, r)
		}
		if errors.Is(err, fault.Unreachable) {
			return err
		}
		// These two last until the owner changes something, which is an event.
		f.current[r] = err == nil || errors.Is(err, fault.NotFound) || errors.Is(err, fault.Conflict)
		errs = append(errs, err)
	}
	return errors.Join(errs...)
}

// pull has an account of its own, so that a model that is too large for the node keeps no other from being followed.
func (f *follower) pull(ctx context.Context, call *op.Call, r api.Ref) error {
	ctx, end := f.svc.Memory.Open(memory.WithoutAccount(ctx), memory.Terms{Patience: op.UserPatience})
	defer end()
	_, err := f.svc.Pull(ctx, call, api.PullRequest{Ref: r.String()})
	return op.Outcome(ctx, true, err)
}

// holdsHead reports whether the copy of a model is at the version that its owner lists.
func (svc *Service) holdsHead(owner mesh.Member, listed api.ListedModel) bool {
	id := svc.models.CopyID(owner, listed.Model)
	state, err := svc.models.CopyStateOf(id)
	if err != nil || state.Epoch != listed.Epoch {
		return false
	}
	h, err := svc.models.History(id)
	if err != nil {
		return false
	}
	held, err := h.Resolve("")
	return err == nil && held.Time.Equal(listed.Time) && held.Number == listed.Version
}

// FollowsAny reports whether any copy is followed.
func (svc *Service) FollowsAny() (bool, error) {
	followed, err := follows.ReadAll(svc.store, nil)
	return len(followed) > 0, err
}
