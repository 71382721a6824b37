package federation

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// upstreamPositions holds how far the log of each owner that links lead to has been read, by its id.
var upstreamPositions = store.Table[events.Position]("upstream")

func startUpstream(tx *store.Tx, owner string, now time.Time) error {
	if _, found, err := upstreamPositions.Get(tx, store.Key{owner}); found || err != nil {
		return err
	}
	return upstreamPositions.Put(tx, store.Key{owner}, events.Position{Since: now.UnixMilli()})
}

// UpstreamReader returns the task that passes an owner's changes on to the models that link to it.
func (svc *Service) UpstreamReader(owner mesh.Member) Task {
	return func(ctx context.Context, _ *op.Call) error { return svc.passOnChanges(ctx, owner) }
}

var upstreamKinds = []string{api.KindVersion, api.KindUpstream, api.KindLink, api.KindUnlink, api.KindGrant, api.KindRevoke}

// passOnChanges turns an owner's events into events of the models that follow it by links.
func (svc *Service) passOnChanges(ctx context.Context, owner mesh.Member) error {
	key := store.Key{owner.ID}
	from, found, err := upstreamPositions.Read(svc.store, key)
	for more := found; more && err == nil; {
		var page events.Page
		if page, err = svc.readLogQuietly(ctx, owner, from); errors.Is(err, fault.Conflict) {
			return errors.Join(err, upstreamPositions.Write(svc.store, key, events.Position{}))
		}
		if err != nil || page.End == from {
			return err
		}
		writes := []storage.Write{func(tx *store.Tx) error { return upstreamPositions.Put(tx, key, page.End) }}
		for _, event := range page.Events {
			if !changesFollowers(owner, event.Data) {
				continue
			}
			announcements, err := svc.followersOf(owner, event.Data)
			if err != nil {
				return err
			}
			writes = append(writes, announcements...)
		}
		from, more, err = page.End, page.More, svc.store.Update(storage.All(writes))
	}
	return err
}

// followersOf returns the writes that tell of an owner's change in the models that follow it.
func (svc *Service) followersOf(owner mesh.Member, change api.EventData) (writes []storage.Write, err error) {
	const longestTrail = 64
	if len(change.Trail) >= longestTrail {
		return nil, nil
	}
	err = svc.models.EachLink(func(model string, l models.StoredLink) error {
		target, _ := api.ParseRef(l.Ref)
		if l.OwnerID != owner.ID || target.Model != change.Model || l.Pinned > 0 {
			return nil
		}
		// Only this node can tell its own marks, which end a change's way round a circle of links.
		secret := svc.mesh.Secret("trail")
		mark := graph.HashOf(append(secret[:], model...)).String()[:12]
		if slices.Contains(change.Trail, mark) {
			return nil
		}
		announce, err := svc.sharing.AnnounceLink(model, l, api.EventData{
			Kind: api.KindUpstream, Trail: append(slices.Clip(change.Trail), mark),
		})
		writes = append(writes, announce)
		return err
	})
	return writes, err
}

func changesFollowers(owner mesh.Member, d api.EventData) bool {
	ownGrant := owner.ID == "" && (d.Kind == api.KindGrant || d.Kind == api.KindRevoke)
	return slices.Contains(upstreamKinds, d.Kind) && cmp.Or(d.Branch, store.Main) == store.Main && !ownGrant
}
