package sharing

import (
	"context"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// showProposal publishes a proposal to its author as exactly what it sent. No rule runs on it, so no edit can make one
// show more.
func (a *Views) showProposal(call *op.Call, v *models.NewVersion, seen *models.Snapshot, edited *graph.Graph) error {
	p, err := a.svc.publicationTo(context.Background(), call, v.History, a.partner)
	if err != nil {
		return err
	}
	if p.grant.Epoch != seen.Viewer.Epoch {
		return models.ErrNoModel(v.Name)
	}
	version, err := p.recordOf(v.Version, edited)
	if err != nil {
		return err
	}
	version.Parents = []int{seen.Version.Number}
	p.putAtHead(version)
	event := api.EventData{Kind: api.KindProposal, Model: v.Name, Version: version.Number, Branch: version.Branch, Partner: a.partner.Name}
	events.Describe(&event, seen.Graph(), edited)
	p.events = append(p.events, event)
	v.Stage(p.write)
	return nil
}
