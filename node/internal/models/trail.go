package models

import (
	"slices"
	"time"

	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// How far back the search for a part goes: in outlines, each of which may have to be derived, and in versions' records.
const (
	maxOutlinesBack = 32
	maxRecordsBack  = 10_000
)

// firstParent returns the version that one was built on, if the history has it.
func (h *History) firstParent(version store.Version) (parent store.Version, found bool, err error) {
	if len(version.Parents) == 0 {
		return parent, false, nil
	}
	return h.Numbered(version.Parents[0])
}

// outlined is the outline of a version, with its number.
type outlined struct {
	*outline.Outline
	version int
}

// lookBack returns a version and the nearest before it, the newest first. It ends early at one that passes a test, if
// there is a test.
func (h *History) lookBack(version store.Version, enough func(*outline.Outline) bool) (line []outlined, err error) {
	for found := true; found && len(line) < maxOutlinesBack; {
		o, err := h.Outline(version)
		if err != nil && len(line) > 0 {
			break // damage to an old version must not stop work on a sound one
		}
		if err != nil {
			return nil, err
		}
		line = append(line, outlined{o, version.Number})
		if enough != nil && enough(o) {
			break
		}
		if version, found, err = h.firstParent(version); err != nil {
			return nil, err
		}
	}
	return line, nil
}

// replay takes a trail through some versions, which come the newest first.
func replay(trail outline.Trail, line []outlined, later *outline.Outline) outline.Trail {
	all := outlinesOf(line)
	for i, o := range slices.Backward(all) {
		trail = trail.Step(o, all[i+1:], later)
	}
	return trail
}

func outlinesOf(line []outlined) (all []*outline.Outline) {
	for _, o := range line {
		all = append(all, o.Outline)
	}
	return all
}

// PartOnceCalled returns the id that a version has for the part which had a number or an #ID at some time. The zero time
// is now. It reads no other history than this one, so a partner learns nothing from versions that it may not see.
func (h *History) PartOnceCalled(version store.Version, name string, when time.Time) (id part21.ID, found bool, err error) {
	isCalled := func(p outline.Part) bool { return p.IsCalled(name) }
	hasName := func(o *outline.Outline) bool { return slices.ContainsFunc(o.Parts, isCalled) }
	then, err := h.newestAt(version, when)
	if err != nil {
		return 0, false, err
	}
	before, err := h.lookBack(then, hasName)
	if err != nil {
		return 0, false, err
	}
	start := before[len(before)-1]
	if !hasName(start.Outline) { // the part came later
		since, err := h.lookBack(version, nil)
		if err != nil {
			return 0, false, err
		}
		slices.Reverse(since)
		first := slices.IndexFunc(since, func(o outlined) bool { return hasName(o.Outline) })
		if first < 0 {
			return 0, false, nil
		}
		start = since[first]
	}
	trail := outline.Trail{IDs: []part21.ID{start.Parts[slices.IndexFunc(start.Parts, isCalled)].ID}}
	line, err := h.lookBack(version, func(o *outline.Outline) bool { return len(trail.In(o)) > 0 })
	if err != nil {
		return 0, false, err
	}
	if line[len(line)-1].version > start.version {
		line = append(line, start)
	}
	parts := replay(trail, line, nil).In(line[0].Outline)
	if len(parts) == 0 {
		return 0, false, nil
	}
	return parts[0].ID, true, nil
}

// newestAt returns what was the newest at some time among a version and those before it, or else the oldest.
func (h *History) newestAt(version store.Version, when time.Time) (store.Version, error) {
	for i := 0; i < maxRecordsBack && !when.IsZero() && version.Time.After(when); i++ {
		parent, found, err := h.firstParent(version)
		if err != nil || !found {
			return version, err
		}
		version = parent
	}
	return version, nil
}
