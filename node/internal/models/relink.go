package models

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// This file changes links, always under the model's lock.

func putLink(model string, l StoredLink) storage.Write {
	return func(tx *store.Tx) error { return linkTable.Put(tx, store.Key{model, l.key()}, l) }
}

func deleteLink(model string, l StoredLink) storage.Write {
	return func(tx *store.Tx) error { return linkTable.Delete(tx, store.Key{model, l.key()}) }
}

// wasCalled reports whether a name is the one that a link was made under, or its part's last, or one of its ids.
func (l StoredLink) wasCalled(name string) bool {
	hasID := func(id part21.ID) bool { return outline.Part{ID: id}.IDName() == name }
	return name != "" && (l.Part == name || l.Label == name || slices.ContainsFunc(l.IDs, hasID))
}

// without returns the write that takes some parts from a link, and whether it has any left.
func (l HeldLink) without(model string, ids []part21.ID) (write storage.Write, stays bool) {
	rest := l.StoredLink
	rest.IDs = slices.DeleteFunc(slices.Clone(l.IDs), func(id part21.ID) bool { return slices.Contains(ids, id) })
	if !slices.ContainsFunc(l.Parts, rest.Has) {
		return deleteLink(model, rest), false
	}
	return putLink(model, rest), true
}

// NewLink returns a link for the parts that it names in a version, and the write that stores it. It takes the place of
// their other links, and of one whose part had that name and is gone.
func (s *Snapshot) NewLink(link api.Link, ownerID string) (StoredLink, storage.Write, error) {
	l := StoredLink{Link: link, OwnerID: ownerID, Made: s.LastVersion}
	parts, err := s.FindParts(link.Part)
	if err != nil {
		return l, nil, err
	}
	for _, part := range parts {
		l.IDs = append(l.IDs, part.ID)
	}
	o, err := s.Outline(s.Version)
	if err != nil {
		return l, nil, err
	}
	l.Trail = l.Step(o, nil, nil)
	if s.Version.Number == s.Branches[store.Main] {
		l.Followed = s.LastVersion + 1
	}
	others, err := s.HeldLinks(s.Version)
	if err != nil {
		return l, nil, err
	}
	var writes []storage.Write
	taken := map[string]bool{}
	for _, other := range others {
		stays := true
		if slices.ContainsFunc(other.Parts, l.Has) || other.Lost && other.wasCalled(link.Part) {
			var write storage.Write
			write, stays = other.without(s.Name, l.IDs)
			writes = append(writes, write)
		}
		taken[other.key()] = stays
	}
	for n := 2; taken[l.key()]; n++ {
		l.Key = fmt.Sprintf("%s (%d)", l.Part, n)
	}
	return l, storage.All(append(writes, putLink(s.Name, l))), nil
}

// Unlink returns the links that a name takes parts from, each cut down to those parts, and the write that removes them.
// The names that parts have now come first, and then those that they had.
func (h *History) Unlink(name string) (removed []StoredLink, write storage.Write, err error) {
	all, err := h.newestLinks()
	if err != nil {
		return nil, nil, err
	}
	var writes []storage.Write
	for _, l := range all {
		var ids []part21.ID
		for _, part := range l.Parts {
			if part.IsCalled(name) {
				ids = append(ids, part.ID, cmp.Or(part.Product, part.ID))
			}
		}
		if len(ids) > 0 {
			write, _ := l.without(h.Name, ids)
			l.IDs = ids
			removed, writes = append(removed, l.StoredLink), append(writes, write)
		}
	}
	if len(removed) > 0 {
		return removed, storage.All(writes), nil
	}
	i := slices.IndexFunc(all, func(l HeldLink) bool { return len(l.Parts) == 0 && l.wasCalled(name) })
	if i < 0 {
		i = slices.IndexFunc(all, func(l HeldLink) bool { return l.Part == name })
	}
	if i < 0 {
		return nil, nil, fault.NotFound.Errorf("the part %q of %s has no link: 'stepmesh ls' lists links", name, h.Name)
	}
	return []StoredLink{all[i].StoredLink}, deleteLink(h.Name, all[i].StoredLink), nil
}

// FollowLinks warns of the links whose parts a version drops. On main it also stages their trails, so that reading a link
// needs no look at the history.
func (svc *Service) FollowLinks(_ context.Context, call *op.Call, v *NewVersion) error {
	if v.parent == nil || v.proposer != "" { // a partner must not hear of the links that its proposal would break
		return nil
	}
	all, err := v.parent.HeldLinks(v.parent.Version)
	if err != nil || len(all) == 0 {
		return err
	}
	next, onMain := outline.Of(v.Graph()), v.Version.Branch == store.Main
	for _, before := range all {
		l := before.StoredLink
		if l.Trail, err = v.step(before, next); err != nil {
			return err
		}
		holds := len(l.In(next)) > 0
		due := len(before.Parts) > 0 || before.Lost || onMain && l.Followed > 0
		if due && !holds && !before.Lost {
			call.Warnf("%s", l.asGone().Describe(api.Source{Model: v.Name, Version: v.Version.Number}))
		}
		if onMain && (due || holds) {
			l.Followed = cmp.Or(l.Followed, v.Version.Number)
			v.Stage(putLink(v.Name, l))
		}
	}
	return nil
}

// step takes a link's trail from the parent to the new version.
func (v *NewVersion) step(l HeldLink, next *outline.Outline) (outline.Trail, error) {
	if len(l.In(next)) > 0 {
		return l.Step(next, nil, nil), nil
	}
	var earlier []*outline.Outline
	for _, number := range v.Version.Parents {
		parent, _, err := v.Numbered(number)
		if err != nil {
			return l.Trail, err
		}
		line, err := v.lookBack(parent, nil)
		if err != nil {
			return l.Trail, err
		}
		earlier = append(earlier, outlinesOf(line)...)
	}
	trail := l.Trail
	if len(l.Parts) > 0 {
		trail = trail.Step(earlier[0], nil, nil) // on a branch, what is stored may be of another version
	}
	return trail.Step(next, earlier, nil), nil
}
