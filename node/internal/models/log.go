package models

import (
	"context"
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Log lists a history's versions, branches and releases.
func Log(_ context.Context, h *History, selector string, request api.LogRequest) (result api.LogResult, err error) {
	head, err := h.Resolve(selector)
	if err != nil {
		return result, err
	}
	versions, err := h.ancestry(head.Number)
	if err != nil {
		return result, err
	}
	for _, name := range slices.Sorted(maps.Keys(h.Branches)) {
		merged := slices.ContainsFunc(versions, func(v store.Version) bool { return v.Number == h.Branches[name] })
		result.Branches = append(result.Branches, api.Branch{Name: name, Version: h.Branches[name], Merged: merged})
	}
	if request.All {
		if versions, err = h.Versions(); err != nil {
			return result, err
		}
		slices.Reverse(versions)
	}
	releases := map[int][]string{}
	for _, name := range slices.Sorted(maps.Keys(h.Releases)) {
		releases[h.Releases[name]] = append(releases[h.Releases[name]], name)
	}
	for _, v := range versions {
		result.Versions = append(result.Versions, api.LogEntry{
			Version: v.Number, Message: v.Message, Author: v.Author, Time: v.Time, Branch: v.Branch, Parents: v.Parents,
			Releases: releases[v.Number], Instances: v.Instances,
		})
	}
	result.Source = h.SourceOf(head)
	result.Lock, err = h.lock()
	return result, err
}

// Listed describes the newest version of the main branch.
func (h *History) Listed() (api.ListedModel, error) {
	version, err := h.Resolve("")
	if err != nil {
		return api.ListedModel{}, err
	}
	listed := api.ListedModel{
		Source: h.SourceOf(version), Instances: version.Instances, Products: version.Products, Schemas: version.Schemas, Time: version.Time,
	}
	if h.Viewer != nil {
		listed.Epoch, listed.Write = h.Viewer.Epoch, h.Viewer.Write
	}
	listed.Lock, err = h.lock()
	return listed, err
}
