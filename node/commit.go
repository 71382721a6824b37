package node

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// change asks for a new version of an own model.
type change struct {
	model        string
	branch       string // main if empty; a branch that the model lacks is started at version from
	from         int    // the newest on main if 0
	message      string
	proposer     string                   // the partner that sent it
	chooseBranch func(store.Model) string // in place of branch

	// build returns the new graph, while no one else can change the model. The parent is nil for a new model.
	// New instances must be numbered above lastID.
	build builder

	merged    *int // a second parent; with one, a version is made even if nothing changed
	originals []pendingOriginal
	complete  func(*newVersion) error // runs after the hooks of onCommit
}

type builder func(parent *snapshot, lastID part21.ID) (*graph.Graph, error)

// matched builds a version from a graph with ids of its own, such as a file's.
func matched(g *graph.Graph) builder {
	return func(parent *snapshot, lastID part21.ID) (*graph.Graph, error) {
		if parent == nil {
			return g, nil
		}
		return replication.Match(parent.graph, g, lastID), nil
	}
}

type pendingOriginal struct {
	name    string
	content *store.PendingStream
	stream  graph.Hash // once it is stored, which uses the content up
}

// Committed describes the version that a change made, or the current one if nothing changed.
type Committed struct {
	Model     string `json:"model"`
	Version   int    `json:"version"`
	Branch    string `json:"branch"`
	Instances int    `json:"instances"`
	Products  int    `json:"products"`
	Added     int    `json:"added"`
	Changed   int    `json:"changed"`
	Removed   int    `json:"removed"`
	Unchanged bool   `json:"unchanged,omitempty" doc:"nothing changed, so no version was made"`
}

// newVersion is a version that is about to be committed. Its graph is stored.
type newVersion struct {
	*snapshot
	parent   *snapshot // nil for the first
	changes  replication.Changes
	proposer string
	staged   []func(*store.Tx) error
}

// stage adds a write to the version's transaction. Keep it short: slow work belongs in the hook.
func (v *newVersion) stage(write func(*store.Tx) error) { v.staged = append(v.staged, write) }

func (c *call) commit(ctx context.Context, ch change) (made Committed, err error) {
	const longestMessage = 8 << 10
	if len(ch.message) > longestMessage {
		return Committed{}, fault.Limit.Errorf("a message may have at most %d bytes", longestMessage)
	}
	ch.branch, ch.message = cmp.Or(ch.branch, store.Main), strings.ToValidUTF8(ch.message, "\uFFFD")
	id := store.ModelID{Name: ch.model}
	err = c.withModel(ctx, id, func() (err error) {
		made, err = c.commitLocked(ctx, id, ch)
		return err
	})
	return made, err
}

func (c *call) commitLocked(ctx context.Context, id store.ModelID, ch change) (Committed, error) {
	model, parent, err := c.startingPoint(ctx, id, &ch)
	if err != nil {
		return Committed{}, err
	}
	g, err := ch.build(parent, model.LastID)
	if err != nil {
		return Committed{}, err
	}
	merged := *cmp.Or(ch.merged, new(0))
	v := &newVersion{parent: parent, proposer: ch.proposer, snapshot: &snapshot{history: &history{Model: model, node: c.node}, graph: g, version: store.Version{
		Number: model.LastVersion + 1, Branch: ch.branch, Message: ch.message, Author: c.user,
		Time: time.Now().UTC().Truncate(time.Millisecond), Schemas: g.Header().Schemas(), Instances: g.Len(),
	}}}
	if parent != nil {
		v.changes = replication.Compare(parent.graph, g)
		if merged == 0 && v.changes.Empty() && sameContent(parent.graph.Header(), g.Header()) {
			return c.keepVersion(model, ch.branch, parent.version)
		}
		v.version.Parents = slices.DeleteFunc([]int{parent.version.Number, merged}, func(n int) bool { return n == 0 })
	}
	if err := c.storeContent(&v.version, g, ch.originals); err != nil {
		return Committed{}, err
	}
	c.sign(id.Name, &v.version)
	for _, hook := range c.wiring.onCommit {
		if err := hook(c, ctx, v); err != nil {
			return Committed{}, err
		}
	}
	if ch.complete != nil {
		if err := ch.complete(v); err != nil {
			return Committed{}, err
		}
	}
	if err := ctx.Err(); err != nil {
		return Committed{}, err
	}
	return v.summary(), c.updateModel(func(tx *store.Tx) error { return v.write(tx, model) })
}

// startingPoint returns a model's record, ready to be changed, and the version that a change builds on.
func (c *call) startingPoint(ctx context.Context, id store.ModelID, ch *change) (store.Model, *snapshot, error) {
	model, _, err := store.Models.Read(c.store, id.Key())
	if err != nil {
		return model, nil, err
	}
	if len(model.Branches) == 0 {
		if ch.branch != store.Main {
			return model, nil, fault.NotFound.Errorf("there is no model %q to branch: its first version goes on %s",
				id.Name, store.Main)
		}
		model.ModelID, model.Branches = id, map[string]int{}
		return model, nil, checkName("model", id.Name)
	}
	if ch.chooseBranch != nil {
		ch.branch = ch.chooseBranch(model)
	}
	number, exists := model.Branches[ch.branch]
	if !exists {
		if err := checkVersionName(model, "branch", ch.branch); err != nil {
			return model, nil, err
		}
		number = cmp.Or(ch.from, model.Branches[store.Main])
	}
	parent, err := (&history{Model: model, node: c.node}).loadNumber(ctx, number)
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
func (c *call) keepVersion(model store.Model, branch string, current store.Version) (Committed, error) {
	result := Committed{
		Model: model.Name, Version: current.Number, Branch: branch,
		Instances: current.Instances, Products: current.Products, Unchanged: true,
	}
	if _, exists := model.Branches[branch]; exists {
		return result, nil
	}
	model.Branches[branch] = current.Number
	return result, c.updateModel(func(tx *store.Tx) error { return store.Models.Put(tx, model.Key(), model) })
}

// findOwners does ahead of time, on another core, the slow step of saying which parts changed.
func findOwners(g *graph.Graph) {
	if g.Len() > 0 {
		product.Of(g).Owner(0)
	}
}

func (c *call) storeContent(version *store.Version, g *graph.Graph, originals []pendingOriginal) error {
	var storing errgroup.Group
	storing.Go(rescue.Checked(func() (err error) {
		version.Graph, err = c.store.PutGraph(g)
		return err
	}))
	storing.Go(rescue.Checked(func() error {
		for i := range originals {
			original := &originals[i]
			if original.stream.IsZero() { // else the commit is starting again
				stream, err := c.store.PutStream(original.content)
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
		findOwners(g)
	}
	return storing.Wait()
}

func (v *newVersion) write(tx *store.Tx, model store.Model) error {
	model.Branches[v.version.Branch], model.LastVersion = v.version.Number, v.version.Number
	model.LastID = max(model.LastID, v.graph.MaxID())
	if err := store.Models.Put(tx, model.Key(), model); err != nil {
		return err
	}
	if err := store.Versions.Put(tx, model.VersionKey(v.version.Number), v.version); err != nil {
		return err
	}
	for _, write := range v.staged {
		if err := write(tx); err != nil {
			return err
		}
	}
	return nil
}

func (v *newVersion) summary() Committed {
	result := Committed{
		Model: v.Name, Version: v.version.Number, Branch: v.version.Branch,
		Instances: v.version.Instances, Products: v.version.Products,
		Added: len(v.changes.Added), Changed: len(v.changes.Changed), Removed: len(v.changes.Removed),
	}
	if v.parent == nil {
		result.Added = v.version.Instances
	}
	return result
}
