package sharing

import (
	"context"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/excerpt"
	"github.com/stepmesh/stepmesh/node/internal/ledger"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// PublishVersion stages each partner's view of a new version, and what its ledger learns from it.
func (svc *Service) PublishVersion(ctx context.Context, call *op.Call, v *models.NewVersion) error {
	if isProposal(v.Version) {
		return nil
	}
	grants, err := svc.grantsOn(v.Name)
	if v.IsOtherDesign { // an expired grant may be renewed
		grants, err = grantTable.ReadAll(svc.store, store.Key{v.Name})
	}
	if err != nil {
		return err
	}
	all, err := svc.publications(ctx, call, v.History, grants)
	if err != nil {
		return err
	}
	const manyInstances = 500_000
	if v.Graph().Len() > manyInstances && slices.ContainsFunc(grants, func(g grant) bool { return g.Terms.Partial() }) {
		runtime.GC() // the views then reuse what matching the ids has left, and do not grow the heap on top of it
	}
	excerptOf := sync.OnceValue(func() *excerpt.Excerpt { return excerpt.Of(v.Parent().Graph(), v.Graph(), v.Changes()) })
	return oneAtATime(all, func(p *publication) error {
		v.Stage(p.writeUnlessRevoked)
		return p.publishVersion(ctx, v, excerptOf)
	})
}

// oneAtATime works on some publications so that only one view is in memory, and equal rules share theirs.
func oneAtATime(all []*publication, work func(*publication) error) error {
	rulesOf := func(p *publication) []string { return slices.Sorted(slices.Values(p.grant.Terms.Rules.Flags())) }
	byRules := func(a, b *publication) int { return slices.Compare(rulesOf(a), rulesOf(b)) }
	all = slices.SortedStableFunc(slices.Values(all), byRules)
	var shared *ledger.Shared
	for i, p := range all {
		if i == 0 || byRules(all[i-1], p) != 0 {
			shared = &ledger.Shared{}
		}
		p.shared = shared
		if err := work(p); err != nil {
			return err
		}
		p.shared, p.loaded = nil, nil
	}
	return nil
}

func (p *publication) publishVersion(ctx context.Context, v *models.NewVersion, excerptOf func() *excerpt.Excerpt) error {
	if v.IsOtherDesign {
		p.memory.Ledger.NoteStrangers(v.Graph())
	}
	if p.grant.expired() {
		return nil
	}
	if err := p.catchUp(ctx); err != nil {
		return err
	}
	p.memory.Through = v.Version.Number
	if v.Version.Branch == store.Main && !p.grant.Terms.ReleasedOnly {
		if p.canPatch(v) && excerptOf() != nil {
			if served, err := p.offerExcerpt(ctx, v, excerptOf()); served || err != nil {
				return err
			}
		}
		_, err := p.offer(ctx, v.Snapshot)
		return err
	}
	if len(p.memory.Ledger.Entries) == 0 {
		return nil
	}
	_, err := p.judge(ctx, v.Snapshot) // only for what the ledger learns
	return err
}

// verdict is a version's view, and the reasons to hold it back.
type verdict struct {
	versionCut // with no Cut if the rules do not fit the version
	doubts     []string
}

// judge computes a version's view, adds what that hides to the ledger, and passes it through the gate.
func (p *publication) judge(ctx context.Context, s *models.Snapshot) (verdict, error) {
	v := verdict{versionCut: versionCut{of: s}}
	served, err := p.served()
	if err != nil {
		return v, err
	}
	cut, err := p.cut(ctx, s)
	if err != nil {
		// A rule that no longer fits the model must neither stop the owner's work nor open the door.
		v.doubts = []string{err.Error()}
		return v, ctx.Err()
	}
	v.Cut = cut
	if s.Version.Branch == store.Main && s.Version.Number >= p.own.Branches[store.Main] {
		p.memory.Ledger.Learn(cut, served)
	} else {
		p.memory.Ledger.LearnAside(cut, served)
	}
	// The parts of a version from before the grant were in no preview.
	holdNew := p.grant.Terms.NewParts == api.HoldNewParts || s.Version.Number < p.grant.From
	v.doubts = p.memory.Ledger.Doubts(cut, served, holdNew)
	return v, nil
}

// offer publishes a version unless the gate holds it back, and reports whether the partner's head now stands for it.
func (p *publication) offer(ctx context.Context, s *models.Snapshot) (served bool, err error) {
	v, err := p.judge(ctx, s)
	if err != nil {
		return false, err
	}
	if v.Cut != nil {
		p.tellOwner(s, summarise(p.memory.Ledger.Notes(v.Cut)))
	}
	if len(v.doubts) > 0 {
		p.holdBack(v)
		return false, nil
	}
	return true, p.serve(v.versionCut)
}

func (p *publication) holdBack(v verdict) {
	p.grant.HeldBack = summarise(v.doubts)
	remedy := fmt.Sprintf("'stepmesh approve %s %s --dry-run' shows what it would see", p.grant.Partner.Name, p.own.Name)
	if v.Cut == nil {
		remedy = "Mend the rule, and grant again"
	}
	p.tellOwner(v.of, fmt.Sprintf("version %d is held back: %s. %s", v.of.Version.Number, p.grant.HeldBack, remedy))
}

func (p *publication) tellOwner(s *models.Snapshot, message string) {
	if message == "" {
		return
	}
	partner := p.grant.Partner.Name
	p.call.Warnf("the grant of %s to %s: %s", s.Name, partner, message)
	p.notices = append(p.notices, api.EventData{
		Kind: api.KindGrantWarning, Model: s.Name, Version: s.Version.Number, Partner: partner, Message: message,
	})
}

// summarise joins the first few of some remarks, and counts the rest.
func summarise(remarks []string) string {
	const most = 3
	if len(remarks) > most+1 {
		return fmt.Sprintf("%s; and %d more", strings.Join(remarks[:most], "; "), len(remarks)-most)
	}
	return strings.Join(remarks, "; ")
}

// PublishRelease tells of a release the partners whose grants cover it.
func (svc *Service) PublishRelease(ctx context.Context, call *op.Call, r *models.NewRelease) error {
	all, err := svc.publicationsInForce(ctx, call, r.History)
	if err != nil {
		return err
	}
	return oneAtATime(all, func(p *publication) error {
		r.Stage(p.writeUnlessRevoked)
		return p.release(ctx, r.Snapshot, r.Release)
	})
}

// release tells a partner of a release, if its grant covers the version.
func (p *publication) release(ctx context.Context, s *models.Snapshot, name string) error {
	number := s.Version.Number
	if p.grant.Terms.ReleasedOnly && s.Version.Branch != store.Main {
		return nil
	}
	_, shown, err := p.viewNumbered(number)
	switch {
	case err != nil:
		return err
	case shown:
	case number == p.memory.Served && p.head() > 0:
		number = p.head() // it changed only what is hidden
	case p.grant.Terms.ReleasedOnly && number >= p.due() && number > p.head():
		if served, err := p.offer(ctx, s); !served {
			return err
		}
		number = p.head()
	default:
		return nil
	}
	p.announceRelease(name, number)
	return nil
}

func (p *publication) announceRelease(name string, number int) {
	p.shown.Releases[name] = number
	p.events = append(p.events, api.EventData{Kind: api.KindRelease, Model: p.own.Name, Version: number, Release: name})
}

// due returns the number of the version that the partner should have, or 0 if there is none.
func (p *publication) due() int { return dueUnder(p.own, p.grant.Terms) }

func dueUnder(own *models.History, terms api.Terms) int {
	if !terms.ReleasedOnly {
		return own.Branches[store.Main]
	}
	for _, number := range slices.Backward(slices.Sorted(maps.Values(own.Releases))) {
		if version, _, _ := own.Numbered(number); version.Branch == store.Main { // one that cannot be read is not shared
			return number
		}
	}
	return 0
}
