package node

import (
	"context"
	"io"

	"github.com/stepmesh/stepmesh/schemas/design"
	"github.com/stepmesh/stepmesh/schemas/magnetostatics"
	"github.com/stepmesh/stepmesh/schemas/plib"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// wiring is how the features join the work that they have in common. Each list runs in order.
type wiring struct {
	// onCommit may refuse a new version, complete its record, or stage writes with it.
	onCommit []func(*call, context.Context, *newVersion) error
	// onRelease may refuse a release.
	onRelease []func(*call, context.Context, *snapshot) error
	// onProposal may refuse a partner's change. It gets only what that partner sees.
	onProposal []func(ctx context.Context, seen *snapshot, edited *graph.Graph) error
	// onGrant warns of what a view gives away.
	onGrant []func(c *call, whole, seen *snapshot)
	// onRemoveModel and onRemoveCopy delete what a feature keeps of an own model, or of a pulled copy.
	onRemoveModel, onRemoveCopy []func(*call, *store.Tx, store.ModelID) error

	// properties say which instances --hide-property hides, for each kind of model.
	properties    []func(g *graph.Graph, name string) []int32
	exportFormats map[string]exportFormat // by lower-case file extension

	// services run while the node serves. Each returns once it is ready, and leaves the rest to server.working. That
	// work must end when the context does.
	services []func(context.Context, *server) error
}

// exportFormat writes a snapshot, whose graph may be a part of the version or an assembly of several.
type exportFormat func(s *snapshot, w io.Writer) error

// embeddedSchemas are those that are part of the program, by lower-case name.
var embeddedSchemas = map[string]func() *express.Schema{
	plib.SchemaName: plib.Schema, design.SchemaName: design.Schema, magnetostatics.SchemaName: magnetostatics.Schema,
}

func newWiring() wiring {
	return wiring{
		onCommit: []func(*call, context.Context, *newVersion) error{
			(*call).judgeNewVersion, (*call).announceVersion, (*call).warnOfLock, (*call).outlineVersion, (*call).publishVersion,
		},
		onRelease:  []func(*call, context.Context, *snapshot) error{(*call).requireFinishedDesign, (*call).enforcePolicy},
		onProposal: []func(context.Context, *snapshot, *graph.Graph) error{refuseNewViolations},
		onGrant:    []func(*call, *snapshot, *snapshot){(*call).warnOfTellingFields},
		onRemoveModel: []func(*call, *store.Tx, store.ModelID) error{
			// The events lose their details first, so that those of the revocations keep theirs.
			(*call).forgetEvents, (*call).forgetGrants, (*call).forgetLinks, (*call).forgetLock, (*call).forgetRules, (*call).forgetPolicy,
		},
		onRemoveCopy: []func(*call, *store.Tx, store.ModelID) error{(*call).forgetCopyState, (*call).forgetFollow},

		properties: []func(*graph.Graph, string) []int32{plib.PropertyIndexes, design.PropertyIndexes, magnetostatics.PropertyIndexes},
		exportFormats: map[string]exportFormat{
			"stpz": writeGzippedStep, "gz": writeGzippedStep, "zip": writeZippedStep, "ifczip": writeZippedStep, "svg": writeSVG,
			"vtk": studyFormat((*magnetostatics.Study).WriteVTK), "vtu": studyFormat((*magnetostatics.Study).WriteVTU),
		},
		services: []func(context.Context, *server) error{
			reacting("follow", newFollower), startHTTP, reacting("rules", newRuleWatcher), reacting("upstream", newUpstreamReader),
			startWebhooks,
		},
	}
}
