package sharing

import (
	"context"
	"errors"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// censor applies the grant as it is now to an event that was logged under an earlier one.
func (a *Views) censor(event *events.Entry) (visible bool, err error) {
	epoch := event.Epoch
	event.Epoch = ""
	if !a.IsPartner() || event.Data.Kind == api.KindRevoke {
		return true, nil
	}
	g, err := a.svc.grantFor(a.partner, event.Data.Model)
	if errors.Is(err, fault.NotFound) {
		return false, nil
	}
	if err == nil && g.Epoch != epoch {
		event.Data = api.EventData{Kind: event.Data.Kind, Model: event.Data.Model, Version: event.Data.Version}
	}
	return true, err
}

// AnnounceLink returns the write that logs an event about a link for the owner, and for each partner that sees it.
func (svc *Service) AnnounceLink(model string, l models.StoredLink, event api.EventData) (storage.Write, error) {
	var writes []storage.Write
	err := svc.eachAudience(model, func(h *models.History) error {
		version, err := h.Resolve("")
		if err != nil {
			return err
		}
		held, err := h.Held(version, l)
		if err != nil {
			return err
		}
		event := event
		event.Model, event.Version, event.Link = model, version.Number, l.Ref
		for _, part := range held.Parts {
			event.Parts = append(event.Parts, part.Label())
		}
		if held.Lost && event.Kind == api.KindUnlink { // it closes a gap, so rules must be judged again
			event.Parts = []string{held.Listed().Part}
		}
		if len(event.Parts) > 0 {
			writes = append(writes, func(tx *store.Tx) error {
				if h.Viewer == nil {
					return svc.events.Record(tx, event)
				}
				return svc.events.RecordFor(tx, h.Viewer.Partner, h.Viewer.Epoch, event)
			})
		}
		return nil
	})
	return storage.All(writes), err
}

// eachAudience visits an own model's history, and then what each partner knows of it.
func (svc *Service) eachAudience(model string, visit func(*models.History) error) error {
	own, err := svc.models.OwnHistory(model)
	if err != nil {
		return err
	}
	grants, err := svc.grantsOn(model)
	if err != nil {
		return err
	}
	if err := visit(own); err != nil {
		return err
	}
	for _, g := range grants {
		h, refused := svc.sharedHistory(g.Partner, model)
		if refused != nil {
			continue
		}
		if err := visit(h); err != nil {
			return err
		}
	}
	return nil
}

// Events returns a page of the reader's log.
func Events(_ context.Context, a *Views, from events.Position) (events.Page, error) {
	return a.svc.events.Read(a.partner, from, a.censor)
}

// RecordLock tells the partners that may write of a lock, and of its end.
func (svc *Service) RecordLock(tx *store.Tx, kind, model string, l api.Lock) error {
	grants, err := svc.grantsOn(model)
	if err != nil {
		return err
	}
	for _, g := range grants {
		if !g.Terms.Write {
			continue
		}
		event := models.LockEvent(kind, model, models.LockSeenBy(l, g.viewer()))
		if err := svc.events.RecordFor(tx, g.Partner, g.Epoch, event); err != nil {
			return err
		}
	}
	return nil
}
