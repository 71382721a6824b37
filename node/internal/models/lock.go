package models

import (
	"context"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/store"
)

var locks = store.Table[api.Lock]("locks") // by model

const longestLock = 30 * api.Day

// LockSeenBy hides from a partner who else works on the model.
func LockSeenBy(l api.Lock, g *Viewer) api.Lock {
	if g != nil && l.Partner != g.Partner.Name {
		return api.Lock{Expires: l.Expires}
	}
	return l
}

func (h *History) lock() (*api.Lock, error) {
	l, found, err := locks.Read(h.svc.store, store.Key{h.Name})
	if !found || h.IsCopy() || time.Now().After(l.Expires) || h.Viewer != nil && !h.Viewer.Write {
		return nil, err
	}
	return new(LockSeenBy(l, h.Viewer)), nil
}

// Unlock ends a model's lock, if it has one that matches.
func (svc *Service) Unlock(tx *store.Tx, model string, matches func(api.Lock) bool) error {
	held, found, err := locks.Get(tx, store.Key{model})
	if !found || !matches(held) {
		return err
	}
	if err := locks.Delete(tx, store.Key{model}); err != nil {
		return err
	}
	return svc.recordLock(tx, api.KindUnlock, model, held)
}

// HeldBy returns the test for a lock of one user, who is this node's own if the partner is empty.
func HeldBy(partner, user string) func(api.Lock) bool {
	return func(l api.Lock) bool { return l.Partner == partner && l.User == user }
}

// SetLock takes a lock, or with no expiry gives one up. The owner may end any lock, and a partner those of its own users.
func (svc *Service) SetLock(h *History, wanted api.Lock) (api.Lock, error) {
	if limit := time.Now().Add(longestLock).UTC(); wanted.Expires.After(limit) {
		wanted.Expires = limit
	}
	taking := !wanted.Expires.IsZero()
	return wanted, svc.store.Update(func(tx *store.Tx) error {
		held, found, err := locks.Get(tx, store.Key{h.Name})
		if err != nil {
			return err
		}
		found = found && time.Now().Before(held.Expires)
		mayEnd := wanted.Partner == "" || held.Partner == wanted.Partner
		switch {
		case found && !HeldBy(wanted.Partner, wanted.User)(held) && (taking || !mayEnd):
			return fault.Conflict.Errorf("%s is checked out by %s until %s; its owner can break the lock with 'stepmesh unlock'",
				h.Name, LockSeenBy(held, h.Viewer).Holder(), held.Expires.Format(time.RFC3339))
		case taking:
			if err := locks.Put(tx, store.Key{h.Name}, wanted); err != nil {
				return err
			}
			return svc.recordLock(tx, api.KindLock, h.Name, wanted)
		case !found:
			return fault.NotFound.Errorf("%s is not checked out", h.Name)
		}
		return svc.Unlock(tx, h.Name, func(api.Lock) bool { return true })
	})
}

// EndCheckout ends the lock of one of the node's own users, if that user has it.
func (svc *Service) EndCheckout(model, user string) error {
	return svc.store.Update(func(tx *store.Tx) error { return svc.Unlock(tx, model, HeldBy("", user)) })
}

// LockEvent describes a lock, or its end.
func LockEvent(kind, model string, l api.Lock) api.EventData {
	return api.EventData{Kind: kind, Model: model, Version: l.Version, Partner: l.Partner, Message: l.Holder()}
}

func (svc *Service) recordLock(tx *store.Tx, kind, model string, l api.Lock) error {
	for _, hook := range svc.Hooks.OnLock {
		if err := hook(tx, kind, model, l); err != nil {
			return err
		}
	}
	return svc.events.Record(tx, LockEvent(kind, model, l))
}

// WarnOfLock tells who commits that someone else has the model checked out.
func (*Service) WarnOfLock(_ context.Context, call *op.Call, v *NewVersion) error {
	l, err := v.lock()
	if l != nil && v.Version.Branch == store.Main && (l.Partner != "" || l.User != call.User) {
		call.Warnf("%s is checked out by %s, whose check-in will need a merge", v.Name, l.Holder())
	}
	return err
}
