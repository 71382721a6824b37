package sharing

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security/audit"
	"github.com/stepmesh/stepmesh/security/view"
)

// grant is the stored form of Terms.
type grant struct {
	Terms    api.Terms   `json:"terms"`
	Partner  mesh.Member `json:"partner"`
	Expires  time.Time   `json:"expires,omitzero"`
	From     int         `json:"from"`  // the first version that it covers
	Epoch    string      `json:"epoch"` // random, and new whenever a view that was served is taken back
	Boxes    []part21.ID `json:"boxes,omitempty"`
	HeldBack string      `json:"held_back,omitempty"` // why the newest version is not served
}

var grantTable = store.Table[grant]("grants") // by model and Mesh.MemberKey

func (g grant) expired() bool { return !g.Expires.IsZero() && time.Now().After(g.Expires) }

// Grant shares a model with a partner.
func (svc *Service) Grant(ctx context.Context, call *op.Call, request api.GrantRequest) (effect api.Effect, err error) {
	name, err := svc.models.OwnModel(request.Model)
	if err != nil {
		return api.Effect{}, err
	}
	partner, err := svc.mesh.Lookup(ctx, request.Partner)
	if err != nil {
		return api.Effect{}, err
	}
	err = svc.models.WithModel(ctx, call, store.ModelID{Name: name}, func() (err error) {
		effect, err = svc.grantLocked(ctx, call, request, partner, name)
		return err
	})
	return effect, err
}

func (svc *Service) grantLocked(
	ctx context.Context, call *op.Call, request api.GrantRequest, partner mesh.Member, name string,
) (api.Effect, error) {
	g, err := svc.startGranting(ctx, call, partner, name)
	if err != nil {
		return api.Effect{}, err
	}
	now, err := draftGrant(request.Terms, partner, g.current)
	if err != nil {
		return api.Effect{}, err
	}
	if err := g.plan(ctx, now); err != nil {
		return api.Effect{}, err
	}
	effect, err := g.effect(ctx)
	effect.DryRun = request.DryRun
	if err != nil || request.DryRun {
		return effect, err
	}
	if err := g.apply(ctx); err != nil {
		return api.Effect{}, err
	}
	return effect, g.commit("grant", effect.Version, strings.Join(now.Terms.Flags(), " "))
}

func (svc *Service) startGranting(ctx context.Context, call *op.Call, partner mesh.Member, model string) (*granting, error) {
	current, err := svc.models.OwnSnapshot(ctx, model)
	if err != nil {
		return nil, err
	}
	earlier, _, err := grantTable.Read(svc.store, svc.grantKey(model, partner))
	if err != nil {
		return nil, err
	}
	earlier.Partner = partner
	p, err := svc.openPublication(ctx, call, current.History, earlier)
	if err != nil {
		return nil, err
	}
	return &granting{publication: p, earlier: earlier, current: current, earlierReleases: slices.Collect(maps.Keys(p.shown.Releases))}, nil
}

// draftGrant returns the record of a grant that starts at the current version.
func draftGrant(terms api.Terms, partner mesh.Member, current *models.Snapshot) (g grant, err error) {
	if !slices.Contains([]api.NewParts{"", api.ShareNewParts, api.HoldNewParts, api.HideNewParts}, terms.NewParts) {
		return g, fault.Usage.Errorf("--new-parts %q is none of share, hold and hide", terms.NewParts)
	}
	if terms.NewParts != "" && terms.NewParts != api.ShareNewParts && current.Version.Products == 0 {
		return g, fault.Invalid.Errorf("the model has no parts, so --new-parts %s would do nothing", terms.NewParts)
	}
	terms.GrantID = api.GrantID{Partner: partner.Name, Model: current.Name}
	g = grant{Terms: terms, Partner: partner, Epoch: newEpoch(), From: current.Version.Number}
	if terms.Expires != "" {
		if g.Expires, err = api.ParseExpiry(terms.Expires); err != nil {
			return g, err
		}
		g.Terms.Expires = g.Expires.Format(time.RFC3339)
	}
	return g, nil
}

// commit writes a publication that the owner asked for, with its entry in the audit record and its event.
func (p *publication) commit(action audit.Action, version int, detail string) error {
	entry := p.svc.grantEntry(p.call, action, p.grant)
	entry.Version, entry.Detail = version, detail
	event := api.EventData{Kind: api.KindGrant, Model: p.own.Name, Version: version, Partner: p.grant.Partner.Name}
	if action != "grant" {
		event.Message = "approved"
	}
	return p.svc.models.UpdateModel(p.call, func(tx *store.Tx) error {
		if err := p.svc.mesh.Audit().Stage(tx, entry); err != nil {
			return err
		}
		if err := p.svc.events.Record(tx, event); err != nil {
			return err
		}
		return p.write(tx)
	})
}

func (*Service) grantEntry(call *op.Call, action audit.Action, g grant) audit.Entry {
	return audit.Entry{Action: action, Partner: g.Partner.Name, PartnerID: g.Partner.ID, User: call.User, Model: g.Terms.Model}
}

// effect describes the view that the plan leaves at the head of the partner's history.
func (g *granting) effect(ctx context.Context) (api.Effect, error) {
	whole, v, err := g.plannedHead(ctx)
	if err != nil {
		return api.Effect{}, err
	}
	if v.Graph.Len() == 0 && g.due() == 0 {
		g.call.Warnf("%s has no release on main, so %s sees nothing yet", g.own.Name, g.grant.Partner.Name)
	}
	g.warnOfUnknownTypes(whole)
	for _, check := range g.svc.hooks.OnGrant {
		check(g.call, whole.Graph(), v.Graph)
	}
	effect := effectOf(g.grant.Terms, whole, v)
	if g.held != nil {
		effect.HeldBack = summarise(g.held.doubts)
	}
	return effect, nil
}

// warnOfUnknownTypes names the types whose subtypes a rule cannot know, as IfcWall's without the IFC schema.
func (g *granting) warnOfUnknownTypes(s *models.Snapshot) {
	schema, _ := s.Schema() // a cut has failed already if it cannot be read
	for _, name := range g.grant.Terms.HideTypes {
		if schema == nil || schema.Entity(strings.TrimSpace(name)) == nil {
			g.call.Warnf("no schema of %s has %s, so --hide-type hides none of its subtypes: run 'stepmesh schema add'", s.Name, name)
		}
	}
}

func (g *granting) plannedHead(ctx context.Context) (*models.Snapshot, *view.View, error) {
	if g.next != nil {
		return g.next.of, g.next.View, nil
	}
	served, err := g.served()
	if err != nil {
		return nil, nil, err
	}
	if g.history <= cutAgain || served == nil {
		return g.current, &view.View{Graph: emptyView(g.current.Graph())}, nil
	}
	whole, err := g.own.LoadNumber(ctx, g.memory.Served)
	if errors.Is(err, fault.NotFound) {
		whole, err = g.own.LoadNumber(ctx, g.head())
	}
	return whole, &view.View{Graph: served}, err
}

func effectOf(terms api.Terms, whole *models.Snapshot, v *view.View) api.Effect {
	all, seen := product.Of(whole.Graph()), product.Of(v.Graph)
	e := api.Effect{
		Terms: terms, Version: whole.Version.Number, Instances: v.Graph.Len(), OfInstances: whole.Graph().Len(),
		Products: len(seen.Parts), OfProducts: len(all.Parts), Parts: []string{}, HiddenParts: []string{},
	}
	for _, part := range all.Parts {
		if seen.Part(part.ID) != nil {
			e.Parts = append(e.Parts, part.Label())
		} else {
			e.HiddenParts = append(e.HiddenParts, part.Label())
			e.HiddenIDs = append(e.HiddenIDs, part.ID)
		}
	}
	addMentions(&e, whole.Graph(), v.Graph)
	return e
}

func (g grant) viewer() *models.Viewer {
	return &models.Viewer{Partner: g.Partner, Epoch: g.Epoch, Write: g.Terms.Write, Boxes: g.Boxes}
}
