package node

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security"
	"github.com/stepmesh/stepmesh/security/audit"
	"github.com/stepmesh/stepmesh/security/view"
)

// The operations on grants.
var (
	Grant = define(spec{name: "grant", route: "PUT /grants", summary: "Share a model with a partner", role: admin},
		(*call).grant)
	Grants = define(spec{name: "grants", route: "GET /grants", summary: "List the grants", role: reader}, (*call).grants)
	Revoke = define(spec{name: "revoke", route: "DELETE /grants", summary: "End a grant", role: admin}, (*call).revoke)
)

// Rules say what of a model a partner sees.
type Rules = view.Rules

// GrantID names a grant.
type GrantID struct {
	Partner string `json:"partner"`
	Model   string `json:"model"`
}

// Terms are all that a grant says.
type Terms struct {
	GrantID      `yaml:",inline"`
	Rules        `yaml:",inline"`
	History      bool   `json:"history,omitempty" doc:"earlier versions too"`
	ReleasedOnly bool   `json:"released_only,omitempty"`
	Write        bool   `json:"write,omitempty" doc:"the partner may check out, and propose changes"`
	Expires      string `json:"expires,omitempty" doc:"a duration such as 30d, or a date"`
}

// grant is the stored form of Terms.
type grant struct {
	Terms    Terms       `json:"terms"`
	Partner  mesh.Member `json:"partner"`
	Expires  time.Time   `json:"expires,omitzero"`
	From     int         `json:"from"`  // the first version that it covers
	Epoch    string      `json:"epoch"` // random, and new whenever the rules change
	Boxes    []part21.ID `json:"boxes,omitempty"`
	HeldBack string      `json:"held_back,omitempty"` // why the newest version is not served
}

var grantTable = store.Table[grant]("grants") // by model and memberKey

func (g grant) expired() bool { return !g.Expires.IsZero() && time.Now().After(g.Expires) }

// GrantRequest is the request of Grant.
type GrantRequest struct {
	Terms
	DryRun bool `json:"dry_run,omitempty" doc:"show the effect, and change nothing"`
}

// Effect is what a partner sees under a grant.
type Effect struct {
	Terms
	Version     int      `json:"version"`
	Instances   int      `json:"instances"`
	OfInstances int      `json:"of_instances"`
	Products    int      `json:"products"`
	OfProducts  int      `json:"of_products"`
	Parts       []string `json:"parts" doc:"the parts that the partner sees"`
	HiddenParts []string `json:"hidden_parts"`
	DryRun      bool     `json:"dry_run,omitempty"`
}

func (c *call) grant(ctx context.Context, request GrantRequest) (effect Effect, err error) {
	name, err := c.ownModel(request.Model)
	if err != nil {
		return Effect{}, err
	}
	partner, err := c.mesh.Lookup(ctx, request.Partner)
	if err != nil {
		return Effect{}, err
	}
	err = c.withModel(ctx, store.ModelID{Name: name}, func() (err error) {
		effect, err = c.grantLocked(ctx, request, partner, name)
		return err
	})
	return effect, err
}

func (c *call) grantLocked(ctx context.Context, request GrantRequest, partner mesh.Member, name string) (Effect, error) {
	p, current, err := c.draftGrant(ctx, request.Terms, partner, name)
	if err != nil {
		return Effect{}, err
	}
	source, err := current.viewSource()
	if err != nil {
		return Effect{}, err
	}
	v, err := view.New(ctx, source, request.Rules)
	if err != nil {
		return Effect{}, err
	}
	for _, check := range c.wiring.onGrant {
		check(c, current, &snapshot{current.history, current.version, v.Graph})
	}
	effect := effectOf(p.grant.Terms, current, v)
	if effect.DryRun = request.DryRun; request.DryRun {
		return effect, nil
	}
	if err := p.start(ctx, current, v); err != nil {
		return Effect{}, err
	}
	return effect, c.updateModel(func(tx *store.Tx) error {
		entry := c.grantEntry("grant", p.grant)
		entry.Version, entry.Detail = current.version.Number, strings.Join(p.grant.Terms.Flags(), " ")
		if err := c.mesh.Audit().Stage(tx, entry); err != nil {
			return err
		}
		if err := c.record(tx, nil, EventData{Kind: KindGrant, Model: name, Version: current.version.Number, Partner: p.grant.Partner.Name}); err != nil {
			return err
		}
		return p.write(tx)
	})
}

// Flags returns the terms as the flags of the grant command.
func (t Terms) Flags() []string {
	flags := t.Rules.Flags()
	for i, set := range []bool{t.History, t.ReleasedOnly, t.Write, t.Expires != ""} {
		if set {
			flags = append(flags, []string{"--history", "--released-only", "--write", "--expires " + t.Expires}[i])
		}
	}
	return flags
}

func (c *call) grantEntry(action audit.Action, g grant) audit.Entry {
	return audit.Entry{Action: action, Partner: g.Partner.Name, PartnerID: g.Partner.ID, User: c.user, Model: g.Terms.Model}
}

// draftGrant returns an empty publication under new terms, and the version that they are written for.
func (c *call) draftGrant(ctx context.Context, terms Terms, partner mesh.Member, model string) (*publication, *snapshot, error) {
	h, err := c.ownHistory(model)
	if err != nil {
		return nil, nil, err
	}
	terms.GrantID = GrantID{partner.Name, model}
	g := grant{Terms: terms, Partner: partner, Epoch: security.NewID()[:10], From: h.Branches[store.Main]}
	if terms.Expires != "" {
		if g.Expires, err = parseExpiry(terms.Expires); err != nil {
			return nil, nil, err
		}
		g.Terms.Expires = g.Expires.Format(time.RFC3339)
	}
	earlier, found, err := grantTable.Read(c.store, c.grantKey(model, partner))
	if err != nil {
		return nil, nil, err
	} else if found && slices.Equal(earlier.Terms.Rules.Flags(), terms.Rules.Flags()) {
		g.Epoch = earlier.Epoch
	}
	current, err := h.load(ctx, "")
	shown := store.Model{ModelID: c.viewID(partner, model), Branches: map[string]int{}, Releases: map[string]int{}}
	return &publication{call: c, grant: g, shown: shown, replace: true}, current, err
}

func effectOf(terms Terms, whole *snapshot, v *view.View) Effect {
	all, seen := product.Of(whole.graph), product.Of(v.Graph)
	e := Effect{
		Terms: terms, Version: whole.version.Number, Instances: v.Graph.Len(), OfInstances: whole.graph.Len(),
		Products: len(seen.Parts), OfProducts: len(all.Parts), Parts: []string{}, HiddenParts: []string{},
	}
	for _, part := range all.Parts {
		if seen.Part(part.ID) != nil {
			e.Parts = append(e.Parts, part.Label())
		} else {
			e.HiddenParts = append(e.HiddenParts, part.Label())
		}
	}
	return e
}

// ListedGrant is a grant and its state.
type ListedGrant struct {
	Terms
	From     int    `json:"from" doc:"the first version that it covers"`
	Expired  bool   `json:"expired,omitempty"`
	HeldBack string `json:"held_back,omitempty" doc:"why the newest version is held back from the partner"`
}

func (c *call) grants(context.Context, struct{}) ([]ListedGrant, error) {
	all, err := grantTable.ReadAll(c.store, nil)
	listed := []ListedGrant{}
	for _, g := range all {
		if _, present := c.mesh.ByID(g.Partner.ID); present {
			listed = append(listed, ListedGrant{g.Terms, g.From, g.expired(), g.HeldBack})
		}
	}
	return listed, err
}

func (c *call) revoke(_ context.Context, request GrantID) (GrantID, error) {
	model, err := c.ownModel(request.Model)
	if err != nil {
		return request, err
	}
	found := false
	err = c.revokeWhere(func(g grant) bool {
		matches := g.Terms.Model == model && strings.EqualFold(g.Partner.Name, request.Partner)
		found = found || matches
		return matches
	})
	if err == nil && !found {
		err = fault.NotFound.Errorf("%s has no grant on %s: 'stepmesh grants' lists them", request.Partner, model)
	}
	return request, err
}

func (c *call) revokeWhere(matches func(grant) bool) error {
	all, err := grantTable.ReadAll(c.store, nil)
	for _, g := range all {
		if err == nil && matches(g) {
			err = c.withModelOnce(store.ModelID{Name: g.Terms.Model}, func() error {
				return c.store.Update(func(tx *store.Tx) error { return c.endGrant(tx, g) })
			})
		}
	}
	return err
}

func (c *call) endGrant(tx *store.Tx, g grant) error {
	key, event := c.grantKey(g.Terms.Model, g.Partner), EventData{Kind: KindRevoke, Model: g.Terms.Model, Partner: g.Partner.Name}
	return firstError(
		grantTable.Delete(tx, key), viewMemories.Delete(tx, key), deleteHistory(tx, c.viewID(g.Partner, g.Terms.Model)),
		c.unlock(tx, g.Terms.Model, func(l Lock) bool { return l.Partner == g.Partner.Name }),
		c.mesh.Audit().Stage(tx, c.grantEntry("revoke", g)), c.record(tx, nil, event), c.record(tx, &g, event))
}

func (c *call) forgetGrants(tx *store.Tx, id store.ModelID) error {
	grants, err := grantTable.List(tx, store.Key{id.Name})
	if err != nil {
		return err
	}
	for _, g := range grants {
		if err := c.endGrant(tx, g); err != nil {
			return err
		}
	}
	return nil
}

// firstError is for the writes of one transaction, which is abandoned if any fails.
func firstError(errs ...error) error {
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return nil
}

func deleteHistory(tx *store.Tx, id store.ModelID) error {
	return firstError(store.Models.Delete(tx, id.Key()), store.Versions.DeleteAll(tx, id.Key()))
}
