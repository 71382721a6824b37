package models

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"strconv"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// EditModel runs edit on a version of an own model, while no one else can change the model.
func (svc *Service) EditModel(ctx context.Context, call *op.Call, reference string, edit func(*Snapshot) error) error {
	r, err := svc.OwnRef(reference)
	if err != nil {
		return err
	}
	return svc.WithModel(ctx, call, store.ModelID{Name: r.Model}, func() error {
		s, err := svc.OwnSnapshot(ctx, reference)
		if err != nil {
			return err
		}
		return edit(s)
	})
}

// NewBranch starts a branch.
func (svc *Service) NewBranch(ctx context.Context, call *op.Call, request api.NameRequest) (named api.Named, err error) {
	err = svc.EditModel(ctx, call, request.Ref, func(s *Snapshot) error {
		if err := checkVersionName(s.Model, "branch", request.Name); err != nil {
			return err
		}
		named, s.Branches[request.Name] = api.Named{Model: s.Name, Version: s.Version.Number, Name: request.Name}, s.Version.Number
		return store.Models.Write(svc.store, s.Key(), s.Model)
	})
	return named, err
}

// NewRelease is a release that is about to be made.
type NewRelease struct {
	*Snapshot
	Release string
	staged  []storage.Write
}

// Stage adds a write to the release's transaction.
func (r *NewRelease) Stage(write storage.Write) { r.staged = append(r.staged, write) }

// Release freezes and names a version.
func (svc *Service) Release(ctx context.Context, call *op.Call, request api.NameRequest) (named api.Named, err error) {
	err = svc.EditModel(ctx, call, request.Ref, func(s *Snapshot) error {
		if err := checkVersionName(s.Model, "release", request.Name); err != nil {
			return err
		}
		named = api.Named{Model: s.Name, Version: s.Version.Number, Name: request.Name}
		event := api.EventData{Kind: api.KindRelease, Model: s.Name, Version: s.Version.Number, Release: request.Name}
		release := &NewRelease{Snapshot: s, Release: request.Name}
		release.Stage(func(tx *store.Tx) error { return svc.events.Record(tx, event) })
		for _, hook := range svc.Hooks.OnRelease {
			if err := hook(ctx, call, release); err != nil {
				return err
			}
		}
		releases := map[string]int{request.Name: s.Version.Number}
		maps.Copy(releases, s.Releases)
		s.Releases = releases
		release.Stage(func(tx *store.Tx) error { return store.Models.Put(tx, s.Key(), s.Model) })
		return svc.UpdateModel(call, storage.All(release.staged))
	})
	return named, err
}

// Revert makes an old version the newest again.
func (svc *Service) Revert(ctx context.Context, call *op.Call, request api.RevertRequest) (api.Committed, error) {
	if r, err := api.ParseRef(request.Ref); err == nil && r.Selector == "" {
		return api.Committed{}, fault.Usage.Errorf("name the version to go back to, as in %s@1", r.Model)
	}
	s, err := svc.OwnSnapshot(ctx, request.Ref)
	if err != nil {
		return api.Committed{}, err
	}
	return svc.Commit(ctx, call, Change{
		Model: s.Name, Branch: request.Branch, Message: cmp.Or(request.Message, fmt.Sprintf("Revert to version %d", s.Version.Number)),
		Build: func(*Snapshot, part21.ID) (*graph.Graph, error) { return s.Graph(), nil },
	})
}

// checkVersionName accepts a name for a new branch or release of a model. what says which.
func checkVersionName(model store.Model, what, name string) error {
	if _, err := strconv.Atoi(name); err == nil {
		return fault.Usage.Errorf("the %s name %q would be read as a version number: try v%[2]s", what, name)
	}
	if model.Branches[name] != 0 || model.Releases[name] != 0 {
		return fault.Conflict.Errorf("%s already has a branch or release %q", model.Name, name)
	}
	return api.CheckName(what, name)
}
