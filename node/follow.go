package node

import (
	"context"
	"errors"
	"slices"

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

func init() { defineReaction("follow", (*call).catchUp) }

// catchUp pulls the followed models of an owner that have moved on.
func (c *call) catchUp(ctx context.Context, owner mesh.Member) error {
	followed, err := follows.ReadAll(c.store, store.Key{c.memberKey(owner)})
	if len(followed) == 0 {
		return err
	}
	listed, err := listSurvey.peer.ask(ctx, c, owner, struct{}{})
	if err != nil {
		return err
	}
	var errs []error
	for _, f := range followed {
		r, _ := parseRef(f.Ref)
		i := slices.IndexFunc(listed, func(m ListedModel) bool { return m.Model == r.model })
		if i < 0 {
			continue
		}
		state, _, _ := copyStates.Read(c.store, c.copyID(owner, r.model).Key())
		if h, err := c.history(c.copyID(owner, r.model)); err == nil && r.selector == "" && state.Epoch == listed[i].Epoch {
			if held, err := h.version(""); err == nil && held.Time.Equal(listed[i].Time) && held.Number == listed[i].Version {
				continue
			}
		}
		_, err := c.pull(ctx, PullRequest{Ref: f.Ref})
		errs = append(errs, err)
	}
	return errors.Join(errs...)
}
