package node

import (
	"context"
	"log/slog"
	"slices"

	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/memory/machine"
	"github.com/stepmesh/stepmesh/node/internal/access"
	"github.com/stepmesh/stepmesh/node/internal/care"
	"github.com/stepmesh/stepmesh/node/internal/catalog"
	"github.com/stepmesh/stepmesh/node/internal/design"
	"github.com/stepmesh/stepmesh/node/internal/editing"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/inspect"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/read"
	"github.com/stepmesh/stepmesh/node/internal/registry"
	"github.com/stepmesh/stepmesh/node/internal/sharing"
	"github.com/stepmesh/stepmesh/node/internal/sim"
	"github.com/stepmesh/stepmesh/node/internal/webhooks"
	designs "github.com/stepmesh/stepmesh/schemas/design"
	"github.com/stepmesh/stepmesh/schemas/magnetostatics"
	"github.com/stepmesh/stepmesh/schemas/plib"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// wire makes the services in the order of their layers, hands each what it needs, and lists how they join in one
// another's work.
func wire(st *store.Store, m *mesh.Mesh, log *slog.Logger) *node {
	n := &node{store: st, mesh: m, log: log}
	n.memory = newBudget(st, machine.Limit())
	n.access = access.New(st, m.Audit(), func() string { return m.Self().Name })
	n.events = events.New(st, m)
	n.registry = registry.New(st)
	n.models = models.New(st, m, n.events, n.registry)
	n.sharing = sharing.New(st, m, n.events, n.models, sharing.Hooks{
		Properties: []func(*graph.Graph, string) []int32{plib.PropertyIndexes, designs.PropertyIndexes, magnetostatics.PropertyIndexes},
		OnGrant:    []func(*op.Call, *graph.Graph, *graph.Graph){sim.WarnOfTellingFields},
	})
	n.federation = federation.New(st, m, n.registry, n.models, n.sharing, log)
	n.inspect = inspect.New(n.models, n.federation, map[string]read.Format{
		"stpz": read.WriteGzippedStep, "gz": read.WriteGzippedStep, "zip": read.WriteZippedStep, "ifczip": read.WriteZippedStep,
		"svg": read.WriteSVG, "vtk": sim.Format((*magnetostatics.Study).WriteVTK), "vtu": sim.Format((*magnetostatics.Study).WriteVTU),
	})
	n.editing = editing.New(st, n.models, n.federation, n.inspect.Export)
	n.catalog = catalog.New(n.models, n.federation)
	n.design = design.New(st, n.events, n.models, n.federation)
	n.sim = sim.New(n.models, n.federation)
	n.webhooks = webhooks.New(st, m.Audit(), n.federation.Events, log)
	n.care = care.New(st, m, n.events, n.models, n.sharing, n.federation, n.webhooks)

	n.models.Hooks = models.Hooks{
		OnCommit: []func(context.Context, *op.Call, *models.NewVersion) error{
			n.design.JudgeNewVersion, n.models.AnnounceVersion, n.models.WarnOfLock, n.models.OutlineVersion, n.models.FollowLinks,
			n.sharing.PublishVersion,
		},
		OnRelease: []func(context.Context, *op.Call, *models.NewRelease) error{
			n.design.RequireFinished, n.models.EnforcePolicy, n.sharing.PublishRelease,
		},
		OnLock:          []func(*store.Tx, string, string, Lock) error{n.sharing.RecordLock},
		OnPreview:       []func(context.Context, *op.Call, *models.Snapshot) ([]News, error){n.sharing.PreviewVersion},
		OnRemoveVersion: []func(context.Context, *op.Call, *models.Removal) error{n.sharing.ForgetVersion, models.ForgetKept},
		// The events lose their details first, so that those of the revocations keep theirs.
		OnRemoveModel: []func(*op.Call, *store.Tx, store.ModelID) error{
			events.Forget, n.sharing.Forget, design.Forget, models.ForgetAllKept,
		},
		OnRemoveCopy: []func(*op.Call, *store.Tx, store.ModelID) error{federation.Forget},
	}
	n.federation.Memory = n.memory
	n.federation.Handle(slices.Concat(federation.Handlers(), catalog.Handlers(), design.Handlers(), sim.Handlers())...)
	return n
}

// newBudget returns the budget of a node that is to stay within a limit. Cached versions get what the calls leave.
func newBudget(st *store.Store, limit int64) *memory.Budget {
	return memory.NewBudget(machine.ForWork(limit), func(room int64, inUse func(memory.Key) bool) {
		st.TrimCache(room, func(digest graph.Hash) bool { return inUse(memory.Key(digest)) })
	})
}

// backgroundWork is what runs while the node serves. Each ends when its context does.
func (n *node) backgroundWork() []func(context.Context) {
	return []func(context.Context){
		func(ctx context.Context) { n.federation.RunPerOwner(ctx, "follow", n.federation.Follower) },
		func(ctx context.Context) { n.federation.RunPerOwner(ctx, "rules", n.design.RuleWatcher) },
		func(ctx context.Context) { n.federation.RunPerOwner(ctx, "upstream", n.federation.UpstreamReader) },
		n.webhooks.Run,
		func(ctx context.Context) { op.MeasureStorage(ctx, n.store.Size) },
	}
}
