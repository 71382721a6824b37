package node

import (
	"cmp"
	"context"
	"fmt"
	"maps"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// The operations that name versions, and go back to one.
var (
	NewBranch = define(spec{name: "branch", route: "POST /branches", summary: "Start a branch", role: editor}, (*call).branch)
	Release   = define(spec{name: "release", route: "POST /releases", summary: "Freeze and name a version", role: editor}, (*call).release)
	Revert    = define(spec{name: "revert", route: "POST /revert", summary: "Make an old version the newest again", role: editor}, (*call).revert)
)

// NameRequest gives a name to a version.
type NameRequest struct {
	Reference
	Name string `json:"name"`
}

// Named is a version that has been given a name.
type Named struct {
	Model   string `json:"model"`
	Version int    `json:"version"`
	Name    string `json:"name"`
}

// editModel runs edit on a version of an own model, while no one else can change the model.
func (c *call) editModel(ctx context.Context, reference string, edit func(*snapshot) error) error {
	r, err := c.ownRef(reference)
	if err != nil {
		return err
	}
	return c.withModel(ctx, store.ModelID{Name: r.model}, func() error {
		s, err := c.ownSnapshot(ctx, reference)
		if err != nil {
			return err
		}
		return edit(s)
	})
}

func (c *call) branch(ctx context.Context, request NameRequest) (named Named, err error) {
	err = c.editModel(ctx, request.Ref, func(s *snapshot) error {
		if err := checkVersionName(s.Model, "branch", request.Name); err != nil {
			return err
		}
		named, s.Branches[request.Name] = Named{s.Name, s.version.Number, request.Name}, s.version.Number
		return store.Models.Write(c.store, s.Key(), s.Model)
	})
	return named, err
}

func (c *call) release(ctx context.Context, request NameRequest) (named Named, err error) {
	err = c.editModel(ctx, request.Ref, func(s *snapshot) error {
		if err := checkVersionName(s.Model, "release", request.Name); err != nil {
			return err
		}
		for _, gate := range c.wiring.onRelease {
			if err := gate(c, ctx, s); err != nil {
				return err
			}
		}
		named = Named{s.Name, s.version.Number, request.Name}
		all, err := c.publications(s.Name)
		for _, p := range all {
			err = cmp.Or(err, p.release(ctx, s, request.Name))
		}
		if err != nil {
			return err
		}
		releases := map[string]int{request.Name: s.version.Number}
		maps.Copy(releases, s.Releases)
		s.Releases = releases
		return c.updateModel(func(tx *store.Tx) error {
			err := c.record(tx, nil, EventData{Kind: KindRelease, Model: s.Name, Version: s.version.Number, Release: request.Name})
			for _, p := range all {
				err = cmp.Or(err, p.write(tx))
			}
			return firstError(err, store.Models.Put(tx, s.Key(), s.Model))
		})
	})
	return named, err
}

// release tells a partner of a release, if its grant covers the version.
func (p *publication) release(ctx context.Context, s *snapshot, name string) error {
	number, head := s.version.Number, p.shown.Branches[store.Main]
	_, shown, err := store.Versions.Read(p.store, p.shown.VersionKey(number))
	switch {
	case err != nil:
		return err
	case shown:
	case p.grant.Terms.ReleasedOnly && number > head && (number >= p.grant.From || head == 0):
		if served, err := p.offer(ctx, s); !served {
			return err
		}
		number = p.shown.Branches[store.Main]
	case !p.grant.Terms.ReleasedOnly && number == p.memory.Version:
		number = head // it changed only what is hidden
	default:
		return nil
	}
	p.shown.Releases[name] = number
	p.events = append(p.events, EventData{Kind: KindRelease, Model: s.Name, Version: number, Release: name})
	return nil
}

// RevertRequest is the request of Revert.
type RevertRequest struct {
	Reference
	Branch  string `json:"branch,omitempty" doc:"main by default"`
	Message string `json:"message,omitempty"`
}

func (c *call) revert(ctx context.Context, request RevertRequest) (Committed, error) {
	if r, err := parseRef(request.Ref); err == nil && r.selector == "" {
		return Committed{}, fault.Usage.Errorf("name the version to go back to, as in %s@1", r.model)
	}
	s, err := c.ownSnapshot(ctx, request.Ref)
	if err != nil {
		return Committed{}, err
	}
	return c.commit(ctx, change{
		model: s.Name, branch: request.Branch, message: cmp.Or(request.Message, fmt.Sprintf("Revert to version %d", s.version.Number)),
		build: func(*snapshot, part21.ID) (*graph.Graph, error) { return s.graph, nil },
	})
}
