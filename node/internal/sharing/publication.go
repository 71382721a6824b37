package sharing

import (
	"context"
	"errors"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/ledger"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// publication is a change to what one partner may know of one model. A view is computed here, once, when its version
// or its grant is made, and stored as a version of the partner's own history. Requests only ever read that.
type publication struct {
	svc    *Service
	call   *op.Call
	own    *models.History
	grant  grant
	shown  store.Model
	memory memory

	isFirst bool            // there was no grant when it was opened
	replace bool            // it starts the history again
	removed int             // a version that leaves the history, or 0
	put     []store.Version // a later record of a number wins
	events  []api.EventData
	notices []api.EventData // for the owner

	loaded *graph.Graph // a view that is at hand
	shared *ledger.Shared
}

// openPublication reads what a grant has published so far, and its ledger.
func (svc *Service) openPublication(ctx context.Context, call *op.Call, own *models.History, g grant) (*publication, error) {
	p := &publication{svc: svc, call: call, own: own, grant: g, isFirst: g.Epoch == ""}
	shown, _, err := store.Models.Read(svc.store, svc.models.ViewID(g.Partner, own.Name).Key())
	if err != nil {
		return nil, err
	}
	p.setHistory(shown)
	return p, p.readMemory(ctx)
}

// publications opens one for each of some grants.
func (svc *Service) publications(ctx context.Context, call *op.Call, own *models.History, grants []grant) ([]*publication, error) {
	var all []*publication
	for _, g := range grants {
		p, err := svc.openPublication(ctx, call, own, g)
		if err != nil {
			return nil, err
		}
		all = append(all, p)
	}
	return all, nil
}

func (svc *Service) publicationsInForce(ctx context.Context, call *op.Call, own *models.History) ([]*publication, error) {
	grants, err := svc.grantsOn(own.Name)
	if err != nil {
		return nil, err
	}
	return svc.publications(ctx, call, own, grants)
}

// publicationTo opens that of a partner's grant, which must be in force.
func (svc *Service) publicationTo(ctx context.Context, call *op.Call, own *models.History, partner mesh.Member) (*publication, error) {
	g, err := svc.grantFor(partner, own.Name)
	if err != nil {
		return nil, err
	}
	return svc.openPublication(ctx, call, own, *g)
}

func (p *publication) setHistory(shown store.Model) {
	shown.ModelID = p.svc.models.ViewID(p.grant.Partner, p.own.Name)
	if shown.Branches == nil {
		shown.Branches = map[string]int{}
	}
	if shown.Releases == nil {
		shown.Releases = map[string]int{}
	}
	p.shown = shown
}

func (p *publication) head() int { return p.shown.Branches[store.Main] }

// viewNumbered returns the record of a view, as this publication leaves it.
func (p *publication) viewNumbered(number int) (version store.Version, found bool, err error) {
	for _, version := range slices.Backward(p.put) {
		if version.Number == number {
			return version, true, nil
		}
	}
	if p.replace || number == p.removed {
		return version, false, nil
	}
	return store.Versions.Read(p.svc.store, p.shown.VersionKey(number))
}

// storedViews returns the records of the views of main that were published before, oldest first.
func (p *publication) storedViews() ([]store.Version, error) {
	all, err := store.Versions.ReadAll(p.svc.store, p.shown.Key())
	return slices.DeleteFunc(all, func(v store.Version) bool { return v.Branch != store.Main }), err
}

// served returns the view at the head of the partner's history. It is nil if there is none, or if it is damaged: that must
// not stop the owner's work, and the gate then takes nothing as seen.
func (p *publication) served() (*graph.Graph, error) {
	version, found, err := p.viewNumbered(p.head())
	if !found {
		return nil, err
	}
	if p.loaded == nil || p.loaded.Digest() != version.Graph {
		p.loaded, err = p.svc.store.Graph(version.Graph)
	}
	if errors.Is(err, graph.ErrDamaged) {
		return nil, nil
	}
	return p.loaded, err
}

var errRevoked = fault.Conflict.Errorf("the grant was revoked meanwhile, and nothing was changed")

// writeUnlessRevoked is write for the owner's work on the model, which goes on without a grant that has gone.
func (p *publication) writeUnlessRevoked(tx *store.Tx) error {
	if err := p.write(tx); !errors.Is(err, errRevoked) {
		return err
	}
	return nil
}

func (p *publication) write(tx *store.Tx) error {
	_, stands, err := grantTable.Get(tx, p.key())
	if err != nil {
		return err
	}
	if !stands && !p.isFirst {
		return errRevoked
	}
	if err := p.writeHistory(tx); err != nil {
		return err
	}
	if err := grantTable.Put(tx, p.key(), p.grant); err != nil {
		return err
	}
	if err := p.writeMemory(tx); err != nil {
		return err
	}
	for _, event := range p.events {
		if err := p.svc.events.RecordFor(tx, p.grant.Partner, p.grant.Epoch, event); err != nil {
			return err
		}
	}
	for _, event := range p.notices {
		if err := p.svc.events.Record(tx, event); err != nil {
			return err
		}
	}
	return nil
}

func (p *publication) key() store.Key { return p.svc.grantKey(p.own.Name, p.grant.Partner) }

func (p *publication) writeHistory(tx *store.Tx) error {
	if p.replace {
		if err := models.DeleteHistory(tx, p.shown.ModelID); err != nil {
			return err
		}
	}
	if p.removed > 0 {
		if err := store.Versions.Delete(tx, p.shown.VersionKey(p.removed)); err != nil {
			return err
		}
	}
	for _, version := range p.put {
		if err := store.Versions.Put(tx, p.shown.VersionKey(version.Number), version); err != nil {
			return err
		}
	}
	return store.Models.Put(tx, p.shown.Key(), p.shown)
}
