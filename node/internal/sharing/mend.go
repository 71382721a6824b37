package sharing

import (
	"slices"

	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Mend ends the grants that may have been revoked or narrowed, and those on the models that have lost something. The
// ledgers stay, as they do after a revocation.
func (svc *Service) Mend(call *op.Call, r *storage.Repair, harmedModels []string) error {
	allInDoubt := r.RightsInDoubt || r.AnyInDoubt(string(grantTable), string(ledgers), string(releasedMemories))
	return svc.store.Update(func(tx *store.Tx) error {
		kept := map[store.ModelID]bool{}
		err := grantTable.Scan(tx, store.Range{}, func(_ store.Key, g grant) error {
			if !allInDoubt && !slices.Contains(harmedModels, g.Terms.Model) {
				kept[svc.models.ViewID(g.Partner, g.Terms.Model)] = true
				return nil
			}
			r.Notef("dropped the grant of %s to %s, whose state is in doubt: review it with 'stepmesh grant --dry-run', and grant again",
				g.Terms.Model, g.Partner.Name)
			return svc.endGrant(call, tx, g)
		})
		if err != nil {
			return err
		}
		if allInDoubt { // with the membership lost, endGrant cannot find a grant's key
			if err := grantTable.DeleteAll(tx, nil); err != nil {
				return err
			}
		}
		if err := dropViewsBut(tx, kept); err != nil {
			return err
		}
		return rewindLedgers(tx)
	})
}

func dropViewsBut(tx *store.Tx, kept map[store.ModelID]bool) error {
	return store.Models.Scan(tx, store.Range{}, func(_ store.Key, model store.Model) error {
		if !models.IsViewOwner(model.Owner) || kept[model.ModelID] {
			return nil
		}
		return models.DeleteHistory(tx, model.ModelID)
	})
}

// rewindLedgers makes a ledger that is ahead of its model learn from the versions that take the lost ones' numbers.
func rewindLedgers(tx *store.Tx) error {
	return ledgers.Scan(tx, store.Range{}, func(key store.Key, m memory) error {
		model, _, err := store.Models.Get(tx, store.ModelID{Name: key[0]}.Key())
		if err != nil || m.Through <= model.LastVersion {
			return err
		}
		m.Through, m.Served = model.LastVersion, min(m.Served, model.LastVersion)
		return ledgers.Put(tx, key, m)
	})
}
