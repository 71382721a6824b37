package node

import (
	"cmp"
	"context"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Unlock gives up a check-out. The owner can break anyone's.
var Unlock = define(spec{name: "unlock", route: "DELETE /locks", summary: "Give up or break a lock", role: editor},
	func(c *call, ctx context.Context, request Reference) (Reference, error) {
		_, err := setLock.anywhere(ctx, c, request.Ref, lockRequest{Reference: request})
		return request, err
	})

// Lock says that someone is working on a model. It keeps others from checking out, and stops nothing else.
type Lock struct {
	Partner string    `json:"partner,omitempty" doc:"empty for the owner's own users"`
	User    string    `json:"user,omitempty"`
	Version int       `json:"version,omitempty"`
	Expires time.Time `json:"expires"`
}

// Holder returns who has the lock, for people.
func (l Lock) Holder() string {
	if l.Partner != "" && l.User != "" {
		return l.User + " at " + l.Partner
	}
	return cmp.Or(l.User, l.Partner, "someone else")
}

var locks = store.Table[Lock]("locks") // by model

const longestLock = 30 * day

// seenBy hides from a partner who else works on the model.
func (l Lock) seenBy(g *grant) Lock {
	if g != nil && l.Partner != g.Partner.Name {
		return Lock{Expires: l.Expires}
	}
	return l
}

func (h *history) lock() (*Lock, error) {
	l, found, err := locks.Read(h.node.store, store.Key{h.Name})
	if !found || h.isCopy() || time.Now().After(l.Expires) || h.grant != nil && !h.grant.Terms.Write {
		return nil, err
	}
	return new(l.seenBy(h.grant)), nil
}

// lockRequest takes a lock, or with no expiry gives it up.
type lockRequest struct {
	Reference
	Expires time.Time `json:"expires,omitzero"`
}

var setLock = definePeer(peerSpec{name: "lock", writes: true}, (*asker).setLock)

func (a *asker) openToWrite(ctx context.Context, reference string) (*history, string, error) {
	h, selector, err := a.open(ctx, reference)
	if err == nil && h.grant != nil && !h.grant.Terms.Write {
		err = errReadOnly(h.Name, a.node.name())
	}
	return h, selector, err
}

func (a *asker) holds(l Lock) bool { return l.Partner == a.partner.Name && l.User == a.user }

func (a *asker) setLock(ctx context.Context, request lockRequest) (wanted Lock, err error) {
	h, selector, err := a.openToWrite(ctx, request.Ref)
	if err != nil {
		return wanted, err
	}
	version, err := h.version(selector)
	if err != nil {
		return wanted, err
	}
	wanted = Lock{a.partner.Name, a.user, version.Number, request.Expires}
	if limit := time.Now().Add(longestLock).UTC(); wanted.Expires.After(limit) {
		wanted.Expires = limit
	}
	return wanted, a.node.store.Update(func(tx *store.Tx) error {
		held, found, err := locks.Get(tx, store.Key{h.Name})
		found = found && time.Now().Before(held.Expires)
		switch taking := !request.Expires.IsZero(); {
		case err != nil:
			return err
		case found && !a.holds(held) && (taking || a.isPartner() && held.Partner != a.partner.Name):
			return fault.Conflict.Errorf("%s is checked out by %s until %s; its owner can break the lock with 'stepmesh unlock'",
				h.Name, held.seenBy(h.grant).Holder(), held.Expires.Format(time.RFC3339))
		case taking:
			return firstError(locks.Put(tx, store.Key{h.Name}, wanted), a.node.recordLock(tx, KindLock, h.Name, wanted))
		case !found:
			return fault.NotFound.Errorf("%s is not checked out", h.Name)
		}
		return a.node.unlock(tx, h.Name, func(Lock) bool { return true })
	})
}

func (n *node) unlock(tx *store.Tx, model string, matches func(Lock) bool) error {
	held, found, err := locks.Get(tx, store.Key{model})
	if !found || !matches(held) {
		return err
	}
	return firstError(locks.Delete(tx, store.Key{model}), n.recordLock(tx, KindUnlock, model, held))
}

func (n *node) recordLock(tx *store.Tx, kind, model string, l Lock) error {
	event := func(l Lock) EventData {
		return EventData{Kind: kind, Model: model, Version: l.Version, Partner: l.Partner, Message: l.Holder()}
	}
	grants, err := n.grantsOn(model)
	for _, g := range grants {
		if g.Terms.Write {
			err = cmp.Or(err, n.record(tx, &g, event(l.seenBy(&g))))
		}
	}
	return cmp.Or(err, n.record(tx, nil, event(l)))
}

func (*call) forgetLock(tx *store.Tx, id store.ModelID) error {
	return locks.Delete(tx, store.Key{id.Name})
}

func (c *call) warnOfLock(_ context.Context, v *newVersion) error {
	l, err := v.lock()
	if l != nil && v.version.Branch == store.Main && (l.Partner != "" || l.User != c.user) {
		c.warnf("%s is checked out by %s, whose check-in will need a merge", v.Name, l.Holder())
	}
	return err
}
