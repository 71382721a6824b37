package sharing

import (
	"context"
	"strings"

	"github.com/stepmesh/stepmesh/node/internal/ledger"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security/view"
)

// memory is a partner's ledger for one model. It outlives a revocation, for a rule that comes back.
type memory struct {
	Ledger  *ledger.Ledger `json:"ledger"`
	Through int            `json:"through"` // the last version that the ledger has learnt from
	Served  int            `json:"served"`  // the version that the head of the partner's history stands for
	// CutWith is the hash of the added schema that this head was cut with. It is nil if the next view must be cut anew, as
	// after one of the first release, which may show more.
	CutWith *graph.Hash `json:"cut_with,omitempty"`
}

var ledgers = store.Table[memory]("ledgers") // as grants

// releasedMemory is what the first release kept in place of a ledger: what the rules matched in the last version served.
type releasedMemory struct {
	Version int         `json:"version"`
	Matched view.Memory `json:"matched,omitempty"`
}

var releasedMemories = store.Table[releasedMemory]("view-memories") // as grants

func (p *publication) readMemory(ctx context.Context) (err error) {
	var found bool
	if p.memory, found, err = ledgers.Read(p.svc.store, p.key()); found || err != nil {
		return err
	}
	p.memory = memory{Ledger: ledger.New(), Through: p.own.LastVersion}
	if p.isFirst {
		return nil
	}
	return p.rebuildMemory(ctx)
}

func (p *publication) writeMemory(tx *store.Tx) error {
	if err := releasedMemories.Delete(tx, p.key()); err != nil {
		return err
	}
	return ledgers.Put(tx, p.key(), p.memory)
}

// rebuildMemory gives a grant of the first release its ledger, by playing the stored versions from the one that the
// owner granted. With --history that one is not known, and the newest view stands in.
func (p *publication) rebuildMemory(ctx context.Context) error {
	released, _, err := releasedMemories.Read(p.svc.store, p.key())
	if err != nil {
		return err
	}
	views, err := p.storedViews()
	if err != nil {
		return err
	}
	terms, first := p.grant.Terms, p.own.Branches[store.Main]
	if len(views) > 0 {
		first = views[0].Number
		if terms.History || !terms.Partial() {
			first = views[len(views)-1].Number
		}
	}
	s, err := p.own.LoadNumber(ctx, first)
	if err != nil {
		return err
	}
	p.memory.Through, p.memory.Served = first, released.Version
	p.memory.Ledger.Adopt(terms, s.Graph())
	p.memory.Ledger.Know(s.Graph())
	var served *graph.Graph
	if cut, err := p.cut(ctx, s); err == nil {
		served = cut.Graph
		p.memory.Ledger.Learn(cut, served)
		p.memory.Ledger.Served(cut)
	}
	for number := p.grant.From; number < first && terms.Partial(); number++ {
		if cut := p.cutStored(ctx, number); cut != nil {
			p.memory.Ledger.LearnAside(cut.Cut, served)
		}
	}
	p.playVersions(ctx, served)
	p.memory.Ledger.Seed(terms, released.Matched)
	return ctx.Err()
}

// catchUp learns from the versions that were committed while the grant was not in force.
func (p *publication) catchUp(ctx context.Context) error {
	if p.memory.Through >= p.own.LastVersion {
		return nil
	}
	served, err := p.served()
	if err != nil {
		return err
	}
	p.playVersions(ctx, served)
	return ctx.Err()
}

func (p *publication) playVersions(ctx context.Context, served *graph.Graph) {
	l := p.memory.Ledger
	for number := p.memory.Through + 1; number <= p.own.LastVersion && len(l.Entries) > 0; number++ {
		cut := p.cutStored(ctx, number)
		if cut == nil {
			continue
		}
		onMain := cut.of.Version.Branch == store.Main
		if onMain {
			l.Learn(cut.Cut, served)
		} else {
			l.LearnAside(cut.Cut, served)
		}
		l.Watch(cut.Cut, served)
		if onMain && number <= p.memory.Served {
			l.Served(cut.Cut)
			served = cut.Graph
		}
	}
	p.memory.Through = p.own.LastVersion
}

// versionCut is the view of a version.
type versionCut struct {
	*ledger.Cut
	of *models.Snapshot
}

// cutStored returns the view of a stored version, or nil if there is none to learn from.
func (p *publication) cutStored(ctx context.Context, number int) *versionCut {
	if version, found, err := p.own.Numbered(number); err == nil && (!found || isProposal(version)) {
		return nil
	}
	s, err := p.own.LoadNumber(ctx, number)
	var cut *ledger.Cut
	if err == nil {
		cut, err = p.cut(ctx, s)
	}
	if err != nil {
		p.call.Warnf("the grant of %s to %s passes over version %d: %v", p.own.Name, p.grant.Partner.Name, number, err)
		return nil
	}
	return &versionCut{cut, s}
}

// isProposal reports whether a partner wrote a version. The ledger learns nothing from it until the owner merges it.
func isProposal(version store.Version) bool { return strings.HasPrefix(version.Branch, "proposal-") }
