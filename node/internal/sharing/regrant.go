package sharing

import (
	"context"
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/ledger"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// granting is the change from a partner's earlier terms to new ones. It changes only what differs.
type granting struct {
	*publication
	earlier grant // zero if there was none
	current *models.Snapshot
	// earlierReleases are the names of those that the partner knew.
	earlierReleases []string

	history historyChange
	next    *versionCut // the view that becomes the head, or nil if the head stays
	held    *verdict    // the version that waits, or nil
}

// historyChange is what new terms do to the views that the partner has.
type historyChange int

const (
	startAgain  historyChange = iota // from the current version
	cutAgain                         // the same versions, under narrower rules
	keepAndShow                      // they stay, and the head shows more
	keep
)

func historyChangeOf(old, now api.Terms) historyChange {
	if old.History && !now.History || !old.ReleasedOnly && now.ReleasedOnly {
		return startAgain
	}
	if old.Partial() && old.NewParts != api.HideNewParts {
		now.NewParts = old.NewParts // to hide new parts changes no view that there is
	}
	showsNoMore, showsNoLess := ledger.HidesAllOf(now, old), ledger.HidesAllOf(old, now)
	switch {
	case now.History && old.ReleasedOnly != now.ReleasedOnly:
		return startAgain
	case showsNoMore && showsNoLess:
		return keep
	case showsNoMore:
		return cutAgain
	case showsNoLess && !now.History:
		return keepAndShow
	}
	return startAgain
}

// plan works out what the partner sees under new terms, and stores nothing.
func (g *granting) plan(ctx context.Context, now grant) error {
	due, err := g.loadDue(ctx, now.Terms)
	if err != nil {
		return err
	}
	waits, err := g.waitsUnderEarlierTerms(ctx, due, now)
	if err != nil {
		return err
	}
	g.grant = now
	if !g.isFirst {
		g.history = historyChangeOf(g.earlier.Terms, now.Terms)
	}
	if g.history != startAgain {
		g.grant.From = g.earlier.From
	}
	if g.history >= keepAndShow {
		g.grant.Epoch, g.grant.Boxes = g.earlier.Epoch, g.earlier.Boxes
	}
	served, err := g.served()
	if err != nil {
		return err
	}
	// With no view that can be read, the head is cut again, which heals it.
	if g.history == keep && !waits && (due == nil || due.Version.Number <= g.memory.Served && served != nil) {
		g.memory.Ledger.Adopt(now.Terms, g.current.Graph())
		return nil
	}
	return g.planHead(ctx, due, waits)
}

func (g *granting) loadDue(ctx context.Context, terms api.Terms) (*models.Snapshot, error) {
	switch due := dueUnder(g.own, terms); due {
	case 0:
		return nil, nil
	case g.current.Version.Number:
		return g.current, nil
	default:
		return g.own.LoadNumber(ctx, due)
	}
}

// waitsUnderEarlierTerms brings the ledger up to date, and reports whether the gate holds a version back. To grant again
// is no approval.
func (g *granting) waitsUnderEarlierTerms(ctx context.Context, due *models.Snapshot, now grant) (bool, error) {
	if g.isFirst { // the ledger is empty, or left by a grant that was revoked
		g.grant.Terms, g.memory.Served = now.Terms, 0
		g.memory.Ledger.DropOthers(now.Terms)
		return false, g.catchUp(ctx)
	}
	if err := g.catchUp(ctx); err != nil || due == nil || due.Version.Number == g.memory.Served {
		return false, err
	}
	if now.Terms.ReleasedOnly && due.Version.Number < g.memory.Served {
		return false, nil // the preview is of that release
	}
	v, err := g.judge(ctx, due)
	return len(v.doubts) > 0, err
}

func (g *granting) planHead(ctx context.Context, due *models.Snapshot, waits bool) error {
	l, terms := g.memory.Ledger, g.grant.Terms
	l.DropOthers(terms)
	l.Adopt(terms, g.current.Graph())
	if !waits && due != nil {
		l.Know(due.Graph())
	}
	if g.isFirst {
		l.Know(g.current.Graph())
	}
	cut, err := g.cutForPreview(ctx, due)
	if err != nil || due == nil {
		return err
	}
	v := verdict{versionCut: versionCut{cut, due}}
	if !waits && !l.Contradicts(cut) {
		l.Free(cut)
		g.next = &v.versionCut
		return nil
	}
	served, err := g.served()
	if err != nil {
		return err
	}
	v.doubts = l.Doubts(cut, served, terms.NewParts == api.HoldNewParts || due.Version.Number < g.earlier.From)
	if len(v.doubts) == 0 {
		g.next = &v.versionCut
		return nil
	}
	g.held = &v
	if g.history <= cutAgain {
		g.next = g.lastServedAgain(ctx)
	}
	return ctx.Err()
}

// cutForPreview checks the new rules, and returns the view of the version that is due. What the rules hide in the current
// version is hidden in an earlier release too.
func (g *granting) cutForPreview(ctx context.Context, due *models.Snapshot) (*ledger.Cut, error) {
	cut, err := g.cut(ctx, g.current)
	if err != nil {
		return nil, err
	}
	misspelt := cut.CheckSpelling(ctx, g.earlier.Terms)
	g.memory.Ledger.Learn(cut, cut.Graph)
	if due == nil || due == g.current {
		return cut, misspelt
	}
	if cut, err = g.cut(ctx, due); err != nil {
		return nil, err
	}
	if misspelt != nil && cut.CheckSpelling(ctx, g.earlier.Terms) != nil {
		return nil, misspelt
	}
	g.memory.Ledger.LearnAside(cut, cut.Graph)
	return cut, nil
}

// lastServedAgain returns the view under the new terms of the version that the partner had, or nil if it cannot have that.
func (g *granting) lastServedAgain(ctx context.Context) *versionCut {
	isReleased := slices.Contains(slices.Collect(maps.Values(g.own.Releases)), g.memory.Served)
	if g.grant.Terms.ReleasedOnly && !isReleased {
		return nil
	}
	cut := g.cutStored(ctx, g.memory.Served)
	if cut == nil || len(g.memory.Ledger.Doubts(cut.Cut, nil, false)) > 0 {
		return nil
	}
	return cut
}

// apply stages the plan.
func (g *granting) apply(ctx context.Context) error {
	had, err := g.storedViews()
	if err != nil {
		return err
	}
	if g.history <= cutAgain {
		g.replace, g.memory.Served = true, 0
		g.setHistory(store.Model{})
	}
	if g.next != nil {
		// Serving adds again those that are still black boxes.
		g.grant.Boxes = slices.DeleteFunc(g.grant.Boxes, func(id part21.ID) bool { return product.Of(g.next.Graph).Part(id) != nil })
		if err := g.serve(*g.next); err != nil {
			return err
		}
	}
	if g.held != nil {
		g.holdBack(*g.held)
	}
	if err := g.applyToEarlierVersions(ctx, had); err != nil {
		return err
	}
	return g.announce()
}

func (g *granting) applyToEarlierVersions(ctx context.Context, had []store.Version) error {
	terms := g.grant.Terms
	if terms.History {
		g.grant.From = 1
	}
	first := g.head()
	if !g.replace && len(had) > 0 {
		first = had[0].Number
	}
	oldest, found, err := g.viewNumbered(first)
	wantsAll := terms.History && (g.replace || !g.earlier.Terms.History)
	if !found || !wantsAll && g.history != cutAgain {
		return err
	}
	all, err := g.own.Versions()
	if err != nil {
		return err
	}
	released := slices.Collect(maps.Values(g.own.Releases))
	var numbers []int
	for _, version := range slices.Backward(all) {
		isCovered := version.Branch == store.Main && (!terms.ReleasedOnly || slices.Contains(released, version.Number))
		if isCovered && version.Number < first && (wantsAll || g.wasServed(had, version.Number)) {
			numbers = append(numbers, version.Number)
		}
	}
	return g.serveEarlier(ctx, oldest, numbers)
}

// wasServed reports whether the partner had a version, or a release of it that changed only what is hidden.
func (g *granting) wasServed(had []store.Version, number int) bool {
	for _, name := range g.earlierReleases {
		if g.own.Releases[name] == number {
			return true
		}
	}
	return slices.ContainsFunc(had, func(v store.Version) bool { return v.Number == number })
}

// announce tells the partner of the grant. With a new history, that is all that it hears.
func (g *granting) announce() error {
	served, err := g.served()
	if err != nil {
		return err
	}
	event := api.EventData{Kind: api.KindGrant, Model: g.own.Name, Version: g.head(), Partner: g.grant.Partner.Name}
	if served != nil {
		events.Describe(&event, nil, served)
	}
	if g.replace {
		g.events = nil
	}
	g.events = slices.Insert(g.events, 0, event)
	return nil
}
