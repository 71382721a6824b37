package sharing

import (
	"slices"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/security/view"
)

// showProposal publishes a proposal to its author as exactly what it sent. No rule runs on it, so no edit can make one
// show more.
func (a *Views) showProposal(call *op.Call, v *models.NewVersion, seen *models.Snapshot, edited *graph.Graph) error {
	all, err := a.svc.publications(call, v.Name)
	i := slices.IndexFunc(all, func(p *publication) bool { return p.grant.Partner == a.partner && p.grant.Epoch == seen.Viewer.Epoch })
	if err != nil {
		return err
	}
	if i < 0 {
		return models.ErrNoModel(v.Name)
	}
	p, branch := all[i], v.Version.Branch
	p.shown.Branches[branch] = seen.Version.Number
	event := api.EventData{Kind: api.KindProposal, Model: v.Name, Version: v.Version.Number, Branch: branch, Partner: a.partner.Name}
	events.Describe(&event, seen.Graph(), edited)
	p.events = append(p.events, event)
	v.Stage(p.write)
	return p.show(v.Snapshot, &view.View{Graph: edited}, branch)
}
