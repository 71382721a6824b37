package node

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/stepmesh/stepmesh/sdai/store"
)

// Log returns the history of a model.
var Log = define(spec{name: "log", route: "GET /log", summary: "List a model's versions, branches and releases", role: reader},
	defineHistoryReading("log", readLogOfModel).read)

// LogRequest is the request of Log.
type LogRequest struct {
	Target
	All bool `json:"all,omitempty" doc:"the versions of every branch"`
}

// LogEntry describes a version.
type LogEntry struct {
	Version   int       `json:"version"`
	Message   string    `json:"message"`
	Author    string    `json:"author"`
	Time      time.Time `json:"time"`
	Branch    string    `json:"branch"`
	Parents   []int     `json:"parents,omitempty"`
	Releases  []string  `json:"releases,omitempty"`
	Instances int       `json:"instances"`
}

// Branch is a line of work.
type Branch struct {
	Name    string `json:"name"`
	Version int    `json:"version"`
	Merged  bool   `json:"merged" doc:"the version that the log is of descends from it"`
}

// LogResult is the result of Log.
type LogResult struct {
	Source
	Versions []LogEntry `json:"versions" doc:"newest first"`
	Branches []Branch   `json:"branches"`
	Lock     *Lock      `json:"lock,omitempty"`
}

func readLogOfModel(_ context.Context, h *history, selector string, request LogRequest) (result LogResult, err error) {
	head, err := h.version(selector)
	if err != nil {
		return result, err
	}
	versions, err := h.ancestry(head.Number)
	if err != nil {
		return result, err
	}
	for _, name := range slices.Sorted(maps.Keys(h.Branches)) {
		merged := slices.ContainsFunc(versions, func(v store.Version) bool { return v.Number == h.Branches[name] })
		result.Branches = append(result.Branches, Branch{name, h.Branches[name], merged})
	}
	if request.All {
		if versions, err = h.versions(); err != nil {
			return result, err
		}
		slices.Reverse(versions)
	}
	releases := map[int][]string{}
	for _, name := range slices.Sorted(maps.Keys(h.Releases)) {
		releases[h.Releases[name]] = append(releases[h.Releases[name]], name)
	}
	for _, v := range versions {
		result.Versions = append(result.Versions, LogEntry{v.Number, v.Message, v.Author, v.Time, v.Branch, v.Parents, releases[v.Number], v.Instances})
	}
	result.Source = h.sourceOf(head)
	result.Lock, err = h.lock()
	return result, err
}
