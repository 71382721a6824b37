package node

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security"
	"github.com/stepmesh/stepmesh/security/view"
)

// proposal is a partner's change to its view of a version.
type proposal struct {
	Ref     string     `json:"ref"`
	Key     string     `json:"key"` // random, so that one sent again after the owner's restart counts once
	Message string     `json:"message,omitempty"`
	Delta   []byte     `json:"delta"`
	Digest  graph.Hash `json:"digest"`
}

type acceptedProposal struct {
	Result Committed `json:"result"`
	Time   time.Time `json:"time"`
}

var (
	acceptedProposals = store.Table[acceptedProposal]("proposals") // by the partner's id and the proposal's key
	sendProposal      = definePeer(peerSpec{name: "propose", writes: true}, (*asker).acceptProposal)
)

func errReadOnly(model, owner string) error {
	return fault.Denied.Errorf("your grant on %s does not allow changes: ask %s for --write", model, owner)
}

// propose sends a graph that has the ids of base.
func (c *call) propose(ctx context.Context, l located, base *snapshot, edited *graph.Graph, message string) (Committed, error) {
	return sendProposal.ask(ctx, c, l.owner, proposal{
		Ref: fmt.Sprintf("%s@%d", l.model, base.version.Number), Key: security.NewID(), Message: message,
		Delta: replication.Delta(base.graph, edited), Digest: edited.Digest(),
	})
}

func (a *asker) acceptProposal(ctx context.Context, request proposal) (result Committed, err error) {
	h, selector, err := a.openToWrite(ctx, request.Ref)
	if err != nil {
		return result, err
	}
	key := store.Key{a.partner.ID, request.Key[:min(len(request.Key), 32)]}
	if earlier, found, err := acceptedProposals.Read(a.node.store, key); found || err != nil {
		return earlier.Result, err
	}
	seen, err := h.load(ctx, selector)
	if err != nil {
		return result, err
	}
	edited, err := replication.Apply(seen.graph, request.Delta, request.Digest)
	if err != nil {
		return result, err
	}
	for _, gate := range a.node.wiring.onProposal {
		if err := gate(ctx, seen, edited); err != nil {
			return result, err
		}
	}
	changes := replication.Compare(seen.graph, edited)
	result = Committed{
		Model: h.Name, Version: seen.version.Number, Branch: seen.version.Branch, Instances: edited.Len(), Products: product.Count(edited),
		Added: len(changes.Added), Changed: len(changes.Changed), Removed: len(changes.Removed), Unchanged: changes.Empty(),
	}
	if result.Unchanged {
		return result, a.node.store.Update(func(tx *store.Tx) error { return a.node.unlock(tx, h.Name, a.holds) })
	}
	c := a.node.newCall(Lock{Partner: a.partner.Name, User: a.user}.Holder(), attachments{})
	_, err = c.commit(ctx, change{
		model: h.Name, from: seen.version.Number, message: request.Message, proposer: a.partner.Name,
		chooseBranch: func(model store.Model) string { return a.proposalBranch(model, seen.version) },
		build: func(whole *snapshot, lastID part21.ID) (*graph.Graph, error) {
			if edited = withFreshIDs(seen.graph, edited, lastID); !seen.version.Partial {
				return edited, nil
			}
			edited = edited.WithHeader(seen.graph.Header())
			return view.Restore(whole.graph, seen.graph, edited)
		},
		complete: func(v *newVersion) error {
			result.Version, result.Branch = v.version.Number, v.version.Branch
			v.stage(func(tx *store.Tx) error {
				return firstError(acceptedProposals.Put(tx, key, acceptedProposal{result, time.Now()}), c.unlock(tx, h.Name, a.holds))
			})
			return a.showProposal(c, v, seen, edited)
		},
	})
	a.touch(h.Name, result.Version)
	return result, err
}

// proposalBranch continues the branch of a proposal whose head the change was made from, and else starts one.
func (a *asker) proposalBranch(model store.Model, base store.Version) string {
	if base.Branch != store.Main && model.Branches[base.Branch] == base.Number {
		return base.Branch
	}
	for n := 1; ; n++ {
		if name := fmt.Sprintf("proposal-%s-%d", a.partner.Name, n); model.Branches[name]+model.Releases[name] == 0 {
			return name
		}
	}
}

// showProposal publishes a proposal to its author as exactly what it sent. No rule runs on it, so no edit can make one
// show more.
func (a *asker) showProposal(c *call, v *newVersion, seen *snapshot, edited *graph.Graph) error {
	all, err := c.publications(v.Name)
	i := slices.IndexFunc(all, func(p *publication) bool { return p.grant.Partner == a.partner && p.grant.Epoch == seen.grant.Epoch })
	if i < 0 {
		return firstError(err, errNoModel(v.Name))
	}
	p, branch := all[i], v.version.Branch
	p.shown.Branches[branch] = seen.version.Number
	event := EventData{Kind: KindProposal, Model: v.Name, Version: v.version.Number, Branch: branch, Partner: a.partner.Name}
	event.describeChanges(seen.graph, edited)
	p.events = append(p.events, event)
	v.stage(p.write)
	return p.show(v.snapshot, &view.View{Graph: edited}, branch)
}

// withFreshIDs renumbers all that an edit added or left dangling, so that it cannot name a hidden instance.
func withFreshIDs(seen, edited *graph.Graph, lastID part21.ID) *graph.Graph {
	ids := map[part21.ID]part21.ID{}
	for _, in := range seen.Instances() {
		for id := range in.Refs() {
			if _, defined := seen.Index(id); !defined {
				ids[id], lastID = id, max(lastID, id)
			}
		}
	}
	renumber := func(id part21.ID) part21.ID {
		if _, known := seen.Index(id); known {
			return id
		} else if _, given := ids[id]; !given {
			lastID++
			ids[id] = lastID
		}
		return ids[id]
	}
	instances := slices.Clone(edited.Instances())
	for i := range instances {
		instances[i].ID = renumber(instances[i].ID)
	}
	for i := range instances {
		instances[i] = instances[i].MapRefs(renumber)
	}
	g, _ := graph.New(edited.Header().MapRefs(renumber), instances) // the ids stay distinct
	return g
}
