package read

import (
	"context"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/schemas/plib"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// SelectPart chooses a part of a catalogue's family.
func SelectPart(ctx context.Context, s Snapshot, request api.SelectRequest) (result api.Selected, err error) {
	catalogue, err := plib.Of(s.Graph())
	if err != nil {
		return result, err
	}
	class, err := catalogue.Class(request.Class)
	if err == nil {
		result.Selection, err = class.Select(ctx, request.Values, request.Fill, s.StepBudget())
	}
	return result, err
}

// A partner's program runs on this node, and so gets the budget of a partner.
const drawingSteps = 10_000_000

// Draw chooses a part, and runs the program that draws it.
func Draw(ctx context.Context, s Snapshot, request api.DrawRequest) (api.Selected, *plib.Drawing, error) {
	selected, err := SelectPart(ctx, s, request.SelectRequest)
	if err != nil {
		return selected, nil, err
	}
	catalogue, _ := plib.Of(s.Graph()) // it has just been read
	drawing, err := catalogue.Draw(ctx, selected.Selection, request.View, request.Format, drawingSteps)
	return selected, drawing, err
}

// SolidOfSize draws the part that a link names by a class and values.
func SolidOfSize(ctx context.Context, s Snapshot, size []string) (*graph.Graph, error) {
	_, drawing, err := Draw(ctx, s, api.DrawRequest{SelectRequest: api.SelectRequest{Class: size[0], Values: size[1:]}})
	if err != nil {
		return nil, err
	}
	return drawing.Graph(), nil
}
