package node

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Merge brings the changes of a branch into another. If any conflict, it returns them and changes nothing.
var Merge = define(spec{name: "merge", route: "POST /merge", summary: "Merge a branch", role: editor}, (*call).merge)

// MergeRequest is the request of Merge.
type MergeRequest struct {
	Model   string   `json:"model" doc:"MODEL, or MODEL@BRANCH to merge into another branch than main"`
	Branch  string   `json:"branch"`
	Ours    []string `json:"ours,omitempty" doc:"parts in conflict that stay as they are"`
	Theirs  []string `json:"theirs,omitempty" doc:"parts in conflict that are taken from the branch"`
	Message string   `json:"message,omitempty"`
}

// Conflict is a part that both sides of a merge changed.
type Conflict = replication.Conflict

// MergeResult is the result of Merge.
type MergeResult struct {
	*Committed
	Conflicts []Conflict `json:"conflicts,omitempty"`
}

var errConflicts = errors.New("the merge has conflicts")

func (c *call) merge(ctx context.Context, request MergeRequest) (result MergeResult, err error) {
	into, err := c.ownRef(request.Model)
	if err != nil {
		return result, err
	}
	theirs, err := c.ownSnapshot(ctx, into.model+"@"+request.Branch)
	if err != nil {
		return result, err
	}
	target := cmp.Or(into.selector, store.Main)
	if theirs.Branches[target] == 0 {
		return result, fault.NotFound.Errorf("%s has no branch %q to merge into", into.model, target)
	}
	choices := map[string]replication.Side{}
	for side, parts := range [][]string{request.Ours, request.Theirs} {
		for _, part := range parts {
			if other, chosen := choices[part]; chosen && int(other) != side {
				return result, fault.Usage.Errorf("%s is given to both --ours and --theirs", part)
			}
			choices[part] = replication.Side(side)
		}
	}
	ch := change{model: into.model, branch: target, message: cmp.Or(request.Message, "Merge "+request.Branch), merged: new(theirs.version.Number)}
	ch.build = func(ours *snapshot, lastID part21.ID) (g *graph.Graph, err error) {
		base, err := ours.commonAncestor(ctx, theirs.version.Number)
		if err != nil {
			return nil, err
		} else if base.version.Number == theirs.version.Number {
			*ch.merged = 0
			return ours.graph, nil
		}
		if g, result.Conflicts = replication.Merge(base.graph, ours.graph, theirs.graph, choices, lastID); g == nil {
			return nil, errConflicts
		}
		return g, nil
	}
	committed, err := c.commit(ctx, ch)
	if errors.Is(err, errConflicts) {
		return result, nil
	}
	result.Committed = &committed
	return result, err
}

func (s *snapshot) commonAncestor(ctx context.Context, other int) (*snapshot, error) {
	ours, err := s.ancestry(s.version.Number)
	if err != nil {
		return nil, err
	}
	theirs, err := s.ancestry(other)
	if err != nil {
		return nil, err
	}
	for _, version := range ours {
		if slices.ContainsFunc(theirs, func(v store.Version) bool { return v.Number == version.Number }) {
			return s.loadNumber(ctx, version.Number)
		}
	}
	return nil, fault.Conflict.Errorf("the version that both descend from has been removed, so they cannot be merged")
}
