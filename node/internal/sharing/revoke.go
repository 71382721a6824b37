package sharing

import (
	"context"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Grants lists the grants.
func (svc *Service) Grants(_ context.Context, _ *op.Call, _ struct{}) ([]api.ListedGrant, error) {
	all, err := grantTable.ReadAll(svc.store, nil)
	listed := []api.ListedGrant{}
	for _, g := range all {
		if _, present := svc.mesh.ByID(g.Partner.ID); present {
			listed = append(listed, api.ListedGrant{Terms: g.Terms, From: g.From, Expired: g.expired(), HeldBack: g.HeldBack})
		}
	}
	return listed, err
}

// Revoke ends a grant.
func (svc *Service) Revoke(_ context.Context, call *op.Call, request api.GrantID) (api.GrantID, error) {
	model, err := svc.models.OwnModel(request.Model)
	if err != nil {
		return request, err
	}
	found := false
	err = svc.revokeWhere(call, func(g grant) bool {
		matches := g.Terms.Model == model && strings.EqualFold(g.Partner.Name, request.Partner)
		found = found || matches
		return matches
	})
	if err == nil && !found {
		err = fault.NotFound.Errorf("%s has no grant on %s: 'stepmesh grants' lists them", request.Partner, model)
	}
	return request, err
}

// revokeWhere takes no model's lock, so that it never waits for an import. Work under way finds that its grant has gone
// when it writes.
func (svc *Service) revokeWhere(call *op.Call, matches func(grant) bool) error {
	return svc.store.Update(func(tx *store.Tx) error {
		all, err := grantTable.List(tx, nil)
		if err != nil {
			return err
		}
		for _, g := range all {
			if !matches(g) {
				continue
			}
			if err := svc.endGrant(call, tx, g); err != nil {
				return err
			}
		}
		return nil
	})
}

// RevokePartner ends all the grants of a partner, and drops its ledgers.
func (svc *Service) RevokePartner(call *op.Call, partner mesh.Member) error {
	if err := svc.revokeWhere(call, func(g grant) bool { return g.Partner.ID == partner.ID }); err != nil {
		return err
	}
	member := svc.mesh.MemberKey(partner)
	return storage.Prune(svc.store, ledgers, func(key store.Key, _ memory) bool { return key[1] == member })
}

func (svc *Service) endGrant(call *op.Call, tx *store.Tx, g grant) error {
	key, event := svc.grantKey(g.Terms.Model, g.Partner), api.EventData{Kind: api.KindRevoke, Model: g.Terms.Model, Partner: g.Partner.Name}
	if err := grantTable.Delete(tx, key); err != nil {
		return err
	}
	if err := releasedMemories.Delete(tx, key); err != nil {
		return err
	}
	if err := models.DeleteHistory(tx, svc.models.ViewID(g.Partner, g.Terms.Model)); err != nil {
		return err
	}
	if err := svc.models.Unlock(tx, g.Terms.Model, func(l api.Lock) bool { return l.Partner == g.Partner.Name }); err != nil {
		return err
	}
	if err := svc.mesh.Audit().Stage(tx, svc.grantEntry(call, "revoke", g)); err != nil {
		return err
	}
	if err := svc.events.Record(tx, event); err != nil {
		return err
	}
	return svc.events.RecordFor(tx, g.Partner, g.Epoch, event)
}

// Forget ends the grants on a model, and drops its ledgers.
func (svc *Service) Forget(call *op.Call, tx *store.Tx, id store.ModelID) error {
	grants, err := grantTable.List(tx, store.Key{id.Name})
	if err != nil {
		return err
	}
	for _, g := range grants {
		if err := svc.endGrant(call, tx, g); err != nil {
			return err
		}
	}
	return ledgers.DeleteAll(tx, store.Key{id.Name})
}
