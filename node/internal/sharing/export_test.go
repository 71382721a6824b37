package sharing

import (
	"time"

	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security/view"
)

// Expire moves the end of a partner's grant into the past.
func (svc *Service) Expire(partner mesh.Member, model string) error {
	g, _, err := grantTable.Read(svc.store, svc.grantKey(model, partner))
	if err != nil {
		return err
	}
	g.Expires = time.Now().Add(-time.Minute)
	return grantTable.Write(svc.store, svc.grantKey(model, partner), g)
}

// AgeProposal makes it some time ago that a partner's proposal was accepted.
func (svc *Service) AgeProposal(partner mesh.Member, key string, age time.Duration) error {
	return acceptedProposals.Write(svc.store, store.Key{partner.ID, key}, acceptedProposal{Time: time.Now().Add(-age)})
}

// LeaveItToTheGate switches off the memory by which views are cut.
func (svc *Service) LeaveItToTheGate() { svc.gateAlone = true }

// StoreAsReleased replaces a ledger by what the first release kept.
func (svc *Service) StoreAsReleased(partner mesh.Member, model string, served int, matched view.Memory) error {
	return svc.store.Update(func(tx *store.Tx) error {
		if err := ledgers.Delete(tx, svc.grantKey(model, partner)); err != nil {
			return err
		}
		return releasedMemories.Put(tx, svc.grantKey(model, partner), releasedMemory{served, matched})
	})
}

// CutWholeViews makes every view come from its whole version.
func (svc *Service) CutWholeViews() { svc.wholeViews = true }

// Patched returns how many views have come from an excerpt.
func (svc *Service) Patched() int { return int(svc.patched.Load()) }
