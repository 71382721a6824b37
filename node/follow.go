package node

import (
	"context"
	"errors"
	"maps"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// The operations that keep a copy current while the node serves.
var (
	Follow   = define(spec{name: "follow", route: "PUT /follows", summary: "Keep a copy current", role: editor}, (*call).follow)
	Unfollow = define(spec{name: "unfollow", route: "DELETE /follows", summary: "Stop keeping a copy current", role: editor}, (*call).unfollow)
)

// Reference names a model or one of its versions.
type Reference struct {
	Ref string `json:"ref" doc:"[partner/]model[@version]"`
}

var follows = store.Table[Reference]("follows") // by the ModelID.Key of the copy

func (c *call) follow(ctx context.Context, request Reference) (Pulled, error) {
	l, err := c.partnersRef(ctx, request.Ref)
	if err != nil {
		return Pulled{}, err
	}
	pulled, err := c.pull(ctx, PullRequest{Ref: request.Ref})
	if errors.Is(err, fault.Unreachable) {
		c.warnf("%v; the copy will be pulled when it is back", err)
		pulled.Owner, pulled.Model = l.owner.Name, l.model
	} else if err != nil {
		return pulled, err
	}
	return pulled, follows.Write(c.store, c.copyID(l.owner, l.model).Key(), request)
}

func (c *call) unfollow(ctx context.Context, request Reference) (Reference, error) {
	l, err := c.partnersRef(ctx, request.Ref)
	if err != nil {
		return request, err
	}
	return request, c.store.Update(func(tx *store.Tx) error {
		key := c.copyID(l.owner, l.model).Key()
		if _, found, err := follows.Get(tx, key); err != nil || !found {
			return firstError(err, fault.NotFound.Errorf("%s is not followed", request.Ref))
		}
		return follows.Delete(tx, key)
	})
}

func (*call) forgetFollow(tx *store.Tx, id store.ModelID) error { return follows.Delete(tx, id.Key()) }

// follower keeps the copies of one owner's models current.
type follower struct {
	owner   mesh.Member
	place   bookmark
	current map[ref]bool // the follows that no event has touched since they were pulled
}

func newFollower(owner mesh.Member) reaction {
	return (&follower{owner: owner, current: map[ref]bool{}}).catchUp
}

func (f *follower) catchUp(c *call, ctx context.Context) error { //nolint:revive // the order that a method of call has
	followed, err := follows.ReadAll(c.store, store.Key{c.memberKey(f.owner)})
	if len(followed) == 0 {
		return err
	}
	changed, err := c.advance(ctx, f.owner, &f.place)
	if err != nil {
		return err
	}
	maps.DeleteFunc(f.current, func(r ref, _ bool) bool { return changed.all || changed.models[r.model] })
	var doubtful []ref
	var query listQuery
	for _, follow := range followed {
		if r, _ := parseRef(follow.Ref); !f.current[r] {
			doubtful, query.Models = append(doubtful, r), append(query.Models, r.model)
		}
	}
	if len(doubtful) == 0 {
		return nil
	}
	listed, err := listSurvey.peer.ask(ctx, c, f.owner, query)
	if err != nil {
		return err
	}
	return f.pullChanged(ctx, c, doubtful, listed)
}

func (f *follower) pullChanged(ctx context.Context, c *call, doubtful []ref, listed []ListedModel) error {
	offered := map[string]ListedModel{}
	for _, model := range listed {
		offered[model.Model] = model
	}
	var errs []error
	for _, r := range doubtful {
		var err error
		if model, shared := offered[r.model]; shared && (r.selector != "" || !c.holdsHead(f.owner, model)) {
			_, err = c.pull(ctx, PullRequest{Ref: r.String()})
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

// holdsHead reports whether the copy of a model is at the version that its owner lists.
func (c *call) holdsHead(owner mesh.Member, listed ListedModel) bool {
	id := c.copyID(owner, listed.Model)
	state, _, err := copyStates.Read(c.store, id.Key())
	if err != nil || state.Epoch != listed.Epoch {
		return false
	}
	h, err := c.history(id)
	if err != nil {
		return false
	}
	held, err := h.version("")
	return err == nil && held.Time.Equal(listed.Time) && held.Number == listed.Version
}
