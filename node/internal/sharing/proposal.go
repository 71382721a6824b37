package sharing

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/proposal"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Proposal is a partner's change to its view of a version.
type Proposal struct {
	Ref     string     `json:"ref"`
	Key     string     `json:"key"` // random, so that one sent again after the owner's restart counts once
	Message string     `json:"message,omitempty"`
	Delta   []byte     `json:"delta"`
	Digest  graph.Hash `json:"digest"`
}

type acceptedProposal struct {
	Result api.Committed `json:"result"`
	Time   time.Time     `json:"time"`
}

var acceptedProposals = store.Table[acceptedProposal]("proposals") // by the partner's id and the proposal's key

// ErrReadOnly refuses a change under a grant without --write.
func ErrReadOnly(model, owner string) error {
	return fault.Denied.Errorf("your grant on %s does not allow changes: ask %s for --write", model, owner)
}

// AcceptProposal commits a partner's change on a branch, with what is hidden from it put back.
func AcceptProposal(ctx context.Context, a *Views, request Proposal) (result api.Committed, err error) {
	h, selector, err := a.openToWrite(ctx, request.Ref)
	if err != nil {
		return result, err
	}
	key := store.Key{a.partner.ID, request.Key[:min(len(request.Key), 32)]}
	if earlier, found, err := acceptedProposals.Read(a.svc.store, key); found || err != nil {
		return earlier.Result, err
	}
	seen, err := h.Load(ctx, selector)
	if err != nil {
		return result, err
	}
	sent, err := replication.ApplyContext(ctx, seen.Graph(), bytes.NewReader(request.Delta), request.Digest)
	if err != nil {
		return result, err
	}
	revised, kept, err := a.readProposal(ctx, seen, sent)
	if err != nil {
		return result, err
	}
	changes := replication.Compare(seen.Graph(), revised)
	result = api.Committed{
		Model: h.Name, Version: seen.Version.Number, Branch: seen.Version.Branch,
		Instances: revised.Len(), Products: product.Count(revised),
		Added: len(changes.Added), Changed: len(changes.Changed), Removed: len(changes.Removed), Unchanged: changes.Empty(),
		Kept: strings.Join(kept, "\n"),
	}
	unlock := func(tx *store.Tx) error {
		return a.svc.models.Unlock(tx, h.Name, models.HeldBy(a.partner.Name, a.user))
	}
	if result.Unchanged {
		return result, a.svc.store.Update(unlock)
	}

	// The answer is settled but for its number. From here on hidden data is read, so nothing may be refused.
	var edited *graph.Graph
	var applied proposal.Applied
	call := op.NewCall(op.Principal{User: api.Lock{Partner: a.partner.Name, User: a.user}.Holder()}, op.Attachments{})
	_, err = a.svc.models.Commit(ctx, call, models.Change{
		Model: h.Name, From: seen.Version.Number, Message: request.Message, Proposer: a.partner.Name,
		ChooseBranch: func(model store.Model) string { return a.proposalBranch(model, seen.Version) },
		Build: func(whole *models.Snapshot, lastID part21.ID) (*graph.Graph, error) {
			edited = models.WithFreshIDs(seen.Graph(), revised, lastID)
			applied = proposal.Applied{Graph: edited}
			if seen.Version.Partial {
				applied = proposal.Apply(whole.Graph(), seen.Graph(), edited, lastID)
			}
			return applied.Graph, nil
		},
		Complete: func(v *models.NewVersion) error {
			result.Version, result.Branch = v.Version.Number, v.Version.Branch
			v.SpentID = applied.SpentID
			v.NoteKept(slices.Concat(applied.Kept, kept))
			v.Stage(func(tx *store.Tx) error { return acceptedProposals.Put(tx, key, acceptedProposal{result, time.Now()}) })
			v.Stage(unlock)
			return a.showProposal(call, v, seen, edited)
		},
	})
	a.Touch(h.Name, result.Version)
	return result, err
}

// proposalBranch continues the branch of a proposal whose head the change was made from, and else starts one.
func (a *Views) proposalBranch(model store.Model, base store.Version) string {
	if base.Branch != store.Main && model.Branches[base.Branch] == base.Number {
		return base.Branch
	}
	for n := 1; ; n++ {
		if name := fmt.Sprintf("proposal-%s-%d", a.partner.Name, n); model.Branches[name]+model.Releases[name] == 0 {
			return name
		}
	}
}

// DropOldProposals forgets the keys of proposals that can no longer be sent again.
func (svc *Service) DropOldProposals() error {
	return storage.Prune(svc.store, acceptedProposals, func(_ store.Key, p acceptedProposal) bool { return time.Since(p.Time) > api.Day })
}
