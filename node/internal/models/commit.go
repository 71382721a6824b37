package models

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/parts"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// OnTopOf refuses to build on any version but the one that the change was made from.
func OnTopOf(base int, build Builder) Builder {
	return func(parent *Snapshot, lastID part21.ID) (*graph.Graph, error) {
		if parent != nil && parent.Version.Number != base {
			return nil, fault.Conflict.Errorf("version %d was committed meanwhile, and nothing was changed: try again",
				parent.Version.Number)
		}
		return build(parent, lastID)
	}
}

// Change asks for a new version of an own model.
type Change struct {
	Model        string
	Branch       string // main if empty; a branch that the model lacks is started at version from
	From         int    // the newest on main if 0
	Message      string
	Proposer     string                   // the partner that sent it
	ChooseBranch func(store.Model) string // in place of branch

	// build returns the new graph, while no one else can change the model. The parent is nil for a new model.
	// New instances must be numbered above lastID.
	Build Builder

	merged    *int                    // a second parent; with one, a version is made even if nothing changed
	inspect   func(*NewVersion) error // runs before anything is stored
	fromFile  bool                    // it needs nothing of its parent but ids, so a damaged one does not stop it
	Originals []pendingOriginal
	Complete  func(*NewVersion) error // runs after the hooks of Hooks.OnCommit
}

// Builder returns the graph of a new version. Change.Build says what it is given.
type Builder func(parent *Snapshot, lastID part21.ID) (*graph.Graph, error)

// Matched builds a version from a graph with ids of its own, such as a file's.
func Matched(g *graph.Graph) Builder {
	return func(parent *Snapshot, lastID part21.ID) (*graph.Graph, error) {
		if parent == nil {
			return g, nil
		}
		return replication.Match(parent.Graph(), g, lastID), nil
	}
}

type pendingOriginal struct {
	name    string
	content *store.PendingStream
	stream  graph.Hash // once it is stored, which uses the content up
}

// NewVersion is a version that is about to be committed. Its graph is stored.
type NewVersion struct {
	*Snapshot
	// IsOtherDesign is set if it came from a file that only has the model's name.
	IsOtherDesign bool

	parent   *Snapshot // nil for the first
	changes  replication.Changes
	proposer string
	staged   []storage.Write

	// SpentID is the highest id that no later version may give out, if that is above those of the graph.
	SpentID part21.ID
}

// Parent returns the version that it builds on, or nil.
func (v *NewVersion) Parent() *Snapshot { return v.parent }

// Changes returns how it differs from its parent.
func (v *NewVersion) Changes() replication.Changes { return v.changes }

// Stage adds a write to the version's transaction. Keep it short: slow work belongs in the hook.
func (v *NewVersion) Stage(write storage.Write) { v.staged = append(v.staged, write) }

// Commit makes the next version of an own model, unless nothing changed.
func (svc *Service) Commit(ctx context.Context, call *op.Call, ch Change) (made api.Committed, err error) {
	const longestMessage = 8 << 10
	if len(ch.Message) > longestMessage {
		return api.Committed{}, fault.Limit.Errorf("a message may have at most %d bytes", longestMessage)
	}
	ch.Branch, ch.Message = cmp.Or(ch.Branch, store.Main), strings.ToValidUTF8(ch.Message, "\uFFFD")
	id := store.ModelID{Name: ch.Model}
	err = svc.WithModel(ctx, call, id, func() (err error) {
		made, err = svc.commitLocked(ctx, call, id, ch)
		return err
	})
	return made, err
}

func (svc *Service) commitLocked(ctx context.Context, call *op.Call, id store.ModelID, ch Change) (api.Committed, error) {
	model, parent, err := svc.startingPoint(ctx, id, &ch)
	isParentLost := ch.fromFile && errors.Is(err, graph.ErrDamaged) && len(model.Branches) > 0
	if isParentLost {
		parent, err = svc.HistoryOf(model).standIn(ctx, call, ch.Branch)
	}
	if err != nil {
		return api.Committed{}, err
	}
	g, err := ch.Build(parent, model.LastID)
	if err != nil {
		return api.Committed{}, err
	}
	merged := 0
	if ch.merged != nil {
		merged = *ch.merged
	}
	version := store.Version{
		Number: model.LastVersion + 1, Branch: ch.Branch, Message: ch.Message, Author: call.User,
		Time: time.Now().UTC().Truncate(time.Millisecond), Schemas: g.Header().Schemas(), Instances: g.Len(),
	}
	v := &NewVersion{Snapshot: svc.HistoryOf(model).SnapshotOf(version, g), parent: parent, proposer: ch.Proposer}
	if parent != nil {
		v.changes = replication.Compare(parent.Graph(), g)
		// A proposal is a version even if all of it was withheld, or its author could tell.
		if merged == 0 && ch.Proposer == "" && !isParentLost && v.changes.Empty() && sameContent(parent.Graph().Header(), g.Header()) {
			return svc.keepVersion(call, model, ch.Branch, parent.Version)
		}
		v.Version.Parents = slices.DeleteFunc([]int{parent.Version.Number, merged}, func(n int) bool { return n == 0 })
	}
	if ch.inspect != nil {
		if err := ch.inspect(v); err != nil {
			return v.summary(), err
		}
	}
	if isParentLost {
		v.parent = nil // the hooks must not take the stand-in for what partners were served
	}
	if err := svc.storeContent(&v.Version, g, ch.Originals); err != nil {
		return api.Committed{}, err
	}
	svc.Sign(id.Name, &v.Version)
	for _, hook := range svc.Hooks.OnCommit {
		if err := hook(ctx, call, v); err != nil {
			return api.Committed{}, err
		}
	}
	if ch.Complete != nil {
		if err := ch.Complete(v); err != nil {
			return api.Committed{}, err
		}
	}
	if err := ctx.Err(); err != nil {
		return api.Committed{}, err
	}
	return v.summary(), svc.UpdateModel(call, func(tx *store.Tx) error { return v.write(tx, model) })
}

// startingPoint returns a model's record, ready to be changed, and the version that a change builds on.
func (svc *Service) startingPoint(ctx context.Context, id store.ModelID, ch *Change) (store.Model, *Snapshot, error) {
	model, _, err := store.Models.Read(svc.store, id.Key())
	if err != nil {
		return model, nil, err
	}
	if len(model.Branches) == 0 {
		if ch.Branch != store.Main {
			return model, nil, fault.NotFound.Errorf("there is no model %q to branch: its first version goes on %s",
				id.Name, store.Main)
		}
		model.ModelID, model.Branches = id, map[string]int{}
		return model, nil, api.CheckName("model", id.Name)
	}
	if ch.ChooseBranch != nil {
		ch.Branch = ch.ChooseBranch(model)
	}
	number, exists := model.Branches[ch.Branch]
	if !exists {
		if err := checkVersionName(model, "branch", ch.Branch); err != nil {
			return model, nil, err
		}
		number = cmp.Or(ch.From, model.Branches[store.Main])
	}
	parent, err := svc.HistoryOf(model).LoadNumber(ctx, number)
	model.Branches = maps.Clone(model.Branches)
	return model, parent, err
}

// sameContent compares headers apart from when, by whom and with what the file was written.
func sameContent(a, b part21.Header) bool {
	content := func(h part21.Header) string {
		h.Entities = slices.DeleteFunc(slices.Clone(h.Entities), func(r part21.Record) bool {
			return r.Name == "FILE_NAME" || r.Name == "FILE_DESCRIPTION"
		})
		return h.Encoded()
	}
	return content(a) == content(b)
}

// keepVersion ends a change that changed nothing. It still starts the branch.
func (svc *Service) keepVersion(call *op.Call, model store.Model, branch string, current store.Version) (api.Committed, error) {
	result := api.Committed{
		Model: model.Name, Version: current.Number, Branch: branch,
		Instances: current.Instances, Products: current.Products, Unchanged: true,
	}
	if _, exists := model.Branches[branch]; exists {
		return result, nil
	}
	model.Branches[branch] = current.Number
	return result, svc.UpdateModel(call, func(tx *store.Tx) error { return store.Models.Put(tx, model.Key(), model) })
}

func (svc *Service) storeContent(version *store.Version, g *graph.Graph, originals []pendingOriginal) error {
	var storing errgroup.Group
	storing.Go(rescue.Checked(func() (err error) {
		version.Graph, err = svc.store.PutGraph(g)
		return err
	}))
	storing.Go(rescue.Checked(func() error {
		for i := range originals {
			original := &originals[i]
			if original.stream.IsZero() { // else the commit is starting again
				stream, err := svc.store.PutStream(original.content)
				if err != nil {
					return err
				}
				original.stream = stream
			}
			version.Originals = append(version.Originals, store.Original{Name: original.name, Stream: original.stream})
		}
		return nil
	}))
	version.Products = product.Count(g)
	product.Of(g) // the hooks need the parts, and find them ready
	if len(version.Parents) > 0 {
		parts.FindOwners(g)
	}
	return storing.Wait()
}

func (v *NewVersion) write(tx *store.Tx, model store.Model) error {
	model.Branches[v.Version.Branch], model.LastVersion = v.Version.Number, v.Version.Number
	model.LastID = max(model.LastID, v.Graph().MaxID(), v.SpentID)
	if err := store.Models.Put(tx, model.Key(), model); err != nil {
		return err
	}
	if err := store.Versions.Put(tx, model.VersionKey(v.Version.Number), v.Version); err != nil {
		return err
	}
	return storage.All(v.staged)(tx)
}

func (v *NewVersion) summary() api.Committed {
	result := api.Committed{
		Model: v.Name, Version: v.Version.Number, Branch: v.Version.Branch,
		Instances: v.Version.Instances, Products: v.Version.Products,
		Added: len(v.changes.Added), Changed: len(v.changes.Changed), Removed: len(v.changes.Removed),
	}
	if v.parent == nil {
		result.Added = v.Version.Instances
	}
	return result
}

// AnnounceVersion stages the owner's event for a version.
func (svc *Service) AnnounceVersion(_ context.Context, _ *op.Call, v *NewVersion) error {
	event := api.EventData{
		Kind: api.KindVersion, Model: v.Name, Version: v.Version.Number, Branch: v.Version.Branch, Message: v.Version.Message,
	}
	if v.proposer != "" {
		event.Kind, event.Partner = api.KindProposal, v.proposer
	}
	if v.parent == nil {
		events.Describe(&event, nil, v.Graph())
	} else {
		events.Describe(&event, v.parent.Graph(), v.Graph())
	}
	v.Stage(func(tx *store.Tx) error { return svc.events.Record(tx, event) })
	return nil
}
