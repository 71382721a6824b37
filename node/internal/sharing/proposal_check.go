package sharing

import (
	"context"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/proposal"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/validate"
)

// readProposal returns the partner's view as its proposal leaves it, and notes on what stays the owner's. Every refusal
// is made here, from the view and the grant's terms alone, so none can tell of what is hidden.
func (a *Views) readProposal(ctx context.Context, seen *models.Snapshot, sent *graph.Graph) (*graph.Graph, []string, error) {
	schema, err := seen.Schema()
	if err != nil {
		return nil, nil, err
	}
	if err := proposal.RefuseFaults(ctx, schema, seen.Graph(), sent); err != nil {
		return nil, nil, err
	}
	revised, kept, err := proposal.Read(seen.Graph(), sent, seen.Version.Partial)
	if err != nil {
		return nil, nil, err
	}
	if seen.Version.Partial {
		g, err := a.svc.grantFor(a.partner, seen.Name)
		if err != nil {
			return nil, nil, err
		}
		terms := proposal.Terms{Boxes: seen.Viewer.Boxes, HiddenAttributes: g.Terms.HideAttributes, Schema: schema}
		if err := terms.Refuse(seen.Graph(), revised); err != nil {
			return nil, nil, err
		}
	}
	return revised, kept, refuseNewViolations(ctx, seen, revised)
}

// rulesFor returns the full schema that a changed version is held to, or nil. One that now names a later protocol is not
// held to the earlier.
func rulesFor(before *models.Snapshot, edited *graph.Graph) (*express.Schema, error) {
	if !proposal.IsInLaterProtocol(before.Graph(), edited) {
		return before.FullSchema()
	}
	version := before.Version
	version.Schemas = edited.Header().Schemas()
	return before.SnapshotOf(version, edited).FullSchema()
}

// refuseNewViolations lets a change break only rules that the model broke before, as real CAD exports do.
func refuseNewViolations(ctx context.Context, before *models.Snapshot, edited *graph.Graph) error {
	schema, err := rulesFor(before, edited)
	if schema == nil {
		return err
	}
	options := validate.Options{Steps: before.StepBudget() / 10}
	now, err := validate.Graph(ctx, schema, edited, options)
	if err != nil || len(now.Violations) == 0 {
		return err
	}
	was, err := validate.Graph(ctx, schema, before.Graph(), options)
	for _, v := range now.Violations {
		if !slices.ContainsFunc(was.Violations, func(old validate.Violation) bool { return old.Rule == v.Rule }) {
			return fault.Invalid.Errorf("the change is refused: #%d breaks %s: %s", v.ID, v.Rule, v.Message)
		}
	}
	return err
}
