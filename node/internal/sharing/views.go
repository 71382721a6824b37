package sharing

import (
	"context"
	"sync"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
	"github.com/stepmesh/stepmesh/security/audit"
)

// Views is the node's own models as one reader may know them: one of its users, or a partner. It is all that the handler
// of a partner's request is given.
type Views struct {
	svc     *Service
	partner mesh.Member // zero for the node's own users
	user    string

	mu      sync.Mutex
	touched []touch // for the audit record
}

type touch struct {
	model   string
	version int
}

// IsPartner reports whether the reader is a partner, and not one of the node's own users.
func (a *Views) IsPartner() bool { return a.partner.ID != "" }

// Open returns what the reader may know of the model in a reference, and its selector. The owner is this node.
func (a *Views) Open(ctx context.Context, reference string) (h *models.History, selector string, err error) {
	r, err := api.ParseRef(reference)
	if err != nil {
		return nil, "", err
	}
	if !a.IsPartner() {
		h, err = a.svc.models.OwnHistory(r.Model)
		return h, r.Selector, err
	}
	a.Touch(r.Model, 0)
	if h, err = a.svc.sharedHistory(a.partner, r.Model); err != nil {
		return nil, "", err
	}
	a.whileGranted(ctx, h)
	return h, r.Selector, nil
}

// whileGranted stops a large reply, which travels in chunks, when the grant behind it ends or changes.
func (a *Views) whileGranted(ctx context.Context, h *models.History) {
	rpc.WhileAllowed(ctx, func() error {
		g, err := a.svc.grantFor(a.partner, h.Name)
		if err == nil && g.Epoch != h.Viewer.Epoch {
			err = models.ErrNoModel(h.Name)
		}
		return err
	})
}

// Snapshot returns the version that a reference names, as the reader may know it.
func (a *Views) Snapshot(ctx context.Context, reference string) (*models.Snapshot, error) {
	h, selector, err := a.Open(ctx, reference)
	if err != nil {
		return nil, err
	}
	s, err := h.Load(ctx, selector)
	if err == nil {
		a.Touch(h.Name, s.Version.Number)
	}
	return s, err
}

// Histories returns the history of every model that the reader may know, by name, or of those among some that a partner
// names. It leaves the audit record to touch.
func (a *Views) Histories(ctx context.Context, among ...string) (all []*models.History, err error) {
	switch {
	case !a.IsPartner():
		return a.svc.models.Histories("")
	case len(among) == 0:
		all, err = a.svc.sharedHistories(a.partner)
	default:
		all, err = a.svc.sharedAmong(a.partner, among)
	}
	for _, h := range all {
		a.whileGranted(ctx, h)
	}
	return all, err
}

// Touch notes that the request read a model, and which version if it is not 0.
func (a *Views) Touch(model string, version int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if last := len(a.touched) - 1; last >= 0 && a.touched[last] == (touch{model, 0}) {
		a.touched = a.touched[:last]
	}
	a.touched = append(a.touched, touch{model, version})
}

// ViewsFor returns the views of a call's user, or of the partner whose place that user takes.
func (svc *Service) ViewsFor(ctx context.Context, call *op.Call, asPartner string) (*Views, error) {
	if asPartner == "" {
		return svc.OwnViews(call), nil
	}
	partner, err := svc.mesh.Lookup(ctx, asPartner)
	if err != nil {
		return nil, err
	}
	return svc.PartnersViews(mesh.Caller{Member: partner, User: call.User}), nil
}

// OwnViews returns the whole models, as the node's own users see them.
func (svc *Service) OwnViews(call *op.Call) *Views { return &Views{svc: svc, user: call.User} }

// PartnersViews returns what a partner has been granted, and nothing else.
func (svc *Service) PartnersViews(from mesh.Caller) *Views {
	return &Views{svc: svc, partner: from.Member, user: from.User}
}

// ResultBytes returns how large one answer to the partner may be.
func (a *Views) ResultBytes() int { return a.svc.mesh.Limits(a.partner.ID).ResultBytes }

// Audit notes what a partner's request read or wrote, or that it was refused.
func (a *Views) Audit(operation string, writes bool, err error) {
	entry := audit.Entry{
		Action: audit.Read, Partner: a.partner.Name, PartnerID: a.partner.ID, User: a.user, Operation: operation,
	}
	if writes {
		entry.Action = audit.Write
	}
	touched := a.touched
	if err != nil {
		entry.Action, entry.Detail = audit.Refused, err.Error()
		if len(touched) == 0 {
			touched = []touch{{}}
		}
	}
	for _, t := range touched {
		entry.Model, entry.Version = t.model, t.version
		a.svc.mesh.Audit().Note(entry)
	}
}
