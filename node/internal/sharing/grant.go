package sharing

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security"
	"github.com/stepmesh/stepmesh/security/audit"
	"github.com/stepmesh/stepmesh/security/view"
)

// grant is the stored form of Terms.
type grant struct {
	Terms    api.Terms   `json:"terms"`
	Partner  mesh.Member `json:"partner"`
	Expires  time.Time   `json:"expires,omitzero"`
	From     int         `json:"from"`  // the first version that it covers
	Epoch    string      `json:"epoch"` // random, and new whenever the rules change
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
	p, current, err := svc.draftGrant(ctx, call, request.Terms, partner, name)
	if err != nil {
		return api.Effect{}, err
	}
	source, err := svc.viewSource(current)
	if err != nil {
		return api.Effect{}, err
	}
	v, err := view.New(ctx, source, request.Rules)
	if err != nil {
		return api.Effect{}, err
	}
	for _, check := range svc.hooks.OnGrant {
		check(call, current.Graph(), v.Graph)
	}
	effect := effectOf(p.grant.Terms, current, v)
	effect.DryRun = request.DryRun
	if request.DryRun {
		return effect, nil
	}
	if err := p.start(ctx, current, v); err != nil {
		return api.Effect{}, err
	}
	return effect, svc.models.UpdateModel(call, func(tx *store.Tx) error {
		entry := svc.grantEntry(call, "grant", p.grant)
		entry.Version, entry.Detail = current.Version.Number, strings.Join(p.grant.Terms.Flags(), " ")
		if err := svc.mesh.Audit().Stage(tx, entry); err != nil {
			return err
		}
		event := api.EventData{Kind: api.KindGrant, Model: name, Version: current.Version.Number, Partner: p.grant.Partner.Name}
		if err := svc.events.Record(tx, event); err != nil {
			return err
		}
		return p.write(tx)
	})
}

func (*Service) grantEntry(call *op.Call, action audit.Action, g grant) audit.Entry {
	return audit.Entry{Action: action, Partner: g.Partner.Name, PartnerID: g.Partner.ID, User: call.User, Model: g.Terms.Model}
}

// draftGrant returns an empty publication under new terms, and the version that they are written for.
func (svc *Service) draftGrant(
	ctx context.Context, call *op.Call, terms api.Terms, partner mesh.Member, model string,
) (*publication, *models.Snapshot, error) {
	h, err := svc.models.OwnHistory(model)
	if err != nil {
		return nil, nil, err
	}
	terms.GrantID = api.GrantID{Partner: partner.Name, Model: model}
	g := grant{Terms: terms, Partner: partner, Epoch: security.NewID()[:10], From: h.Branches[store.Main]}
	if terms.Expires != "" {
		if g.Expires, err = api.ParseExpiry(terms.Expires); err != nil {
			return nil, nil, err
		}
		g.Terms.Expires = g.Expires.Format(time.RFC3339)
	}
	earlier, found, err := grantTable.Read(svc.store, svc.grantKey(model, partner))
	if err != nil {
		return nil, nil, err
	}
	if found && slices.Equal(earlier.Terms.Rules.Flags(), terms.Rules.Flags()) {
		g.Epoch = earlier.Epoch
	}
	current, err := h.Load(ctx, "")
	shown := store.Model{ModelID: svc.models.ViewID(partner, model), Branches: map[string]int{}, Releases: map[string]int{}}
	return &publication{svc: svc, call: call, grant: g, shown: shown, replace: true}, current, err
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
