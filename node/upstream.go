package node

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// upstreamPositions holds how far the log of each owner that links lead to has been read, by its id.
var upstreamPositions = store.Table[position]("upstream")

func startUpstream(tx *store.Tx, owner string, now time.Time) error {
	if _, found, err := upstreamPositions.Get(tx, store.Key{owner}); found || err != nil {
		return err
	}
	return upstreamPositions.Put(tx, store.Key{owner}, position{Since: now.UnixMilli()})
}

func newUpstreamReader(owner mesh.Member) reaction {
	return func(c *call, ctx context.Context) error { return c.passOnChanges(ctx, owner) }
}

var upstreamKinds = []string{KindVersion, KindUpstream, KindLink, KindUnlink, KindGrant, KindRevoke}

// passOnChanges turns an owner's events into events of the models that follow it by links.
func (c *call) passOnChanges(ctx context.Context, owner mesh.Member) error {
	key := store.Key{owner.ID}
	from, found, err := upstreamPositions.Read(c.store, key)
	for more := found; more && err == nil; {
		var page logPage
		if page, err = c.readLogQuietly(ctx, owner, from); errors.Is(err, fault.Conflict) {
			return errors.Join(err, upstreamPositions.Write(c.store, key, position{}))
		} else if err != nil || page.End == from {
			return err
		}
		writes := []func(*store.Tx) error{func(tx *store.Tx) error { return upstreamPositions.Put(tx, key, page.End) }}
		for _, event := range page.Events {
			d := event.Data
			ownGrant := owner.ID == "" && (d.Kind == KindGrant || d.Kind == KindRevoke)
			if slices.Contains(upstreamKinds, d.Kind) && cmp.Or(d.Branch, store.Main) == store.Main && !ownGrant {
				if writes, err = c.followersOf(owner, d, writes); err != nil {
					return err
				}
			}
		}
		from, more, err = page.End, page.More, c.store.Update(allWrites(writes))
	}
	return err
}

func (c *call) followersOf(owner mesh.Member, change EventData, writes []func(*store.Tx) error) ([]func(*store.Tx) error, error) {
	const longestTrail = 64
	err := c.store.View(func(tx *store.Tx) error {
		return linkTable.Scan(tx, store.Range{}, func(key store.Key, l storedLink) error {
			// Only this node can tell its own marks, which end a change's way round a circle of links.
			secret := c.mesh.Secret("trail")
			mark := graph.HashOf(append(secret[:], key[0]...)).String()[:12]
			if target, _ := parseRef(l.Ref); l.OwnerID != owner.ID || target.model != change.Model || l.Pinned > 0 ||
				slices.Contains(change.Trail, mark) || len(change.Trail) >= longestTrail {
				return nil
			}
			announce, err := c.announceLink(key[0], l, EventData{Kind: KindUpstream, Trail: append(slices.Clip(change.Trail), mark)})
			writes = append(writes, announce)
			return err
		})
	})
	return writes, err
}
