package node

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// The operations on links, which say that a part is another model.
var (
	NewLink = define(spec{name: "link", route: "PUT /links", summary: "Say that a part is another model", role: editor}, (*call).link)
	Unlink  = define(spec{name: "unlink", route: "DELETE /links", summary: "Remove a link", role: editor}, (*call).unlink)
)

// PartID names a part of an own model.
type PartID struct {
	Model string `json:"model"`
	Part  string `json:"part"`
}

// LinkRequest is the request of NewLink.
type LinkRequest struct {
	PartID
	Reference
	Size []string `json:"size,omitempty" doc:"for a catalogue: a class, then values such as d=5"`
}

// Link says that a part is another model. A version in Ref pins it; with none, it follows the newest.
type Link struct {
	Part string `json:"part"`
	LinkTarget
	Pinned int  `json:"pinned,omitempty" doc:"the version that it is pinned to"`
	Newest int  `json:"newest,omitempty" doc:"the target's newest version, if its owner answered"`
	Behind bool `json:"behind,omitempty"`
}

// LinkTarget is what a link leads to.
type LinkTarget struct {
	Ref  string   `json:"ref"`
	Size []string `json:"size,omitempty"`
}

// storedLink holds for every version of its model. It finds its part by number, or after a renaming by id.
type storedLink struct {
	Link
	IDs     []part21.ID `json:"ids"`
	OwnerID string      `json:"owner_id,omitempty"`
}

// partLink is a link as it applies to one product of one version.
type partLink struct {
	ID part21.ID `json:"id"`
	LinkTarget
}

var linkTable = store.Table[storedLink]("links") // by model and part

func (*call) forgetLinks(tx *store.Tx, id store.ModelID) error {
	return linkTable.DeleteAll(tx, store.Key{id.Name})
}

// partsIn returns the parts of an outline that a link holds for, less those that a grant makes black boxes.
func (l storedLink) partsIn(o *outline, g *grant) (parts []outlinePart) {
	for _, part := range o.Parts {
		if (part.isCalled(l.Part) || slices.Contains(l.IDs, part.ID)) && (g == nil || !slices.Contains(g.Boxes, part.ID)) {
			parts = append(parts, part)
		}
	}
	return parts
}

func (h *history) copyExtrasHeld() (copyExtras, error) {
	if h.extras != nil {
		return *h.extras, nil
	}
	state, _, err := copyStates.Read(h.node.store, h.Key())
	return state.copyExtras, err
}

// links returns the links of a version, as far as the asker may know them.
func (h *history) links(version store.Version) (found []partLink, err error) {
	if h.isCopy() {
		extras, err := h.copyExtrasHeld()
		return extras.Links, err
	}
	all, err := linkTable.ReadAll(h.node.store, store.Key{h.Name})
	// A partner chooses the part numbers in its own proposal, and could use them to probe for links.
	if len(all) == 0 || h.grant != nil && version.Branch != store.Main {
		return nil, err
	}
	o, err := h.outline(version)
	if err != nil {
		return nil, err
	}
	for _, l := range all {
		for _, part := range l.partsIn(o, h.grant) {
			found = append(found, partLink{part.ID, l.LinkTarget})
		}
	}
	slices.SortFunc(found, func(a, b partLink) int { return cmp.Compare(a.ID, b.ID) })
	return found, nil
}

func (c *call) link(ctx context.Context, request LinkRequest) (Link, error) {
	s, err := c.ownSnapshot(ctx, request.Model)
	if err != nil {
		return Link{}, err
	}
	parts, err := s.findParts(request.Part)
	if err != nil {
		return Link{}, err
	}
	to, err := c.locate(ctx, request.Ref)
	if err != nil {
		return Link{}, err
	}
	to.ref.owner = c.ownerName(to)
	l := storedLink{Link: Link{Part: request.Part, LinkTarget: LinkTarget{to.String(), request.Size}}, OwnerID: to.owner.ID}
	for _, part := range parts {
		l.IDs = append(l.IDs, part.ID)
	}
	target, err := c.outlineAt(ctx, l.LinkTarget, "")
	if errors.Is(err, fault.Unreachable) && to.selector == "" {
		c.warnf("%v; the link is made unchecked", err)
	} else if err != nil {
		return Link{}, err
	} else if to.selector != "" {
		l.Pinned = target.Version
	}
	announce, err := c.announceLink(s.Name, l, EventData{Kind: KindLink})
	if err != nil {
		return Link{}, err
	}
	return l.Link, c.store.Update(func(tx *store.Tx) error {
		return firstError(startUpstream(tx, l.OwnerID, time.Now()), linkTable.Put(tx, store.Key{s.Name, l.Part}, l), announce(tx))
	})
}

func (c *call) unlink(_ context.Context, request PartID) (PartID, error) {
	model, err := c.ownModel(request.Model)
	if err != nil {
		return request, err
	}
	key := store.Key{model, request.Part}
	l, found, err := linkTable.Read(c.store, key)
	if !found {
		return request, firstError(err, fault.NotFound.Errorf("the part %q of %s has no link: 'stepmesh ls' lists links", request.Part, model))
	}
	announce, err := c.announceLink(model, l, EventData{Kind: KindUnlink})
	if err != nil {
		return request, err
	}
	return request, c.store.Update(func(tx *store.Tx) error { return firstError(linkTable.Delete(tx, key), announce(tx)) })
}

// announceLink returns the write that logs an event about a link for the owner, and for each partner that sees it.
func (n *node) announceLink(model string, l storedLink, event EventData) (func(*store.Tx) error, error) {
	var writes []func(*store.Tx) error
	err := n.eachAudience(model, func(h *history) error {
		version, err := h.version("")
		if err != nil {
			return err
		}
		o, err := h.outline(version)
		if err != nil {
			return err
		}
		event := event
		event.Model, event.Version, event.Link = model, version.Number, l.Ref
		for _, part := range l.partsIn(o, h.grant) {
			event.Parts = append(event.Parts, part.label())
		}
		if len(event.Parts) > 0 {
			writes = append(writes, func(tx *store.Tx) error { return n.record(tx, h.grant, event) })
		}
		return nil
	})
	return allWrites(writes), err
}

func allWrites(writes []func(*store.Tx) error) func(*store.Tx) error {
	return func(tx *store.Tx) (err error) {
		for _, write := range writes {
			err = cmp.Or(err, write(tx))
		}
		return err
	}
}

// eachAudience visits an own model's history, and then what each partner knows of it.
func (n *node) eachAudience(model string, visit func(*history) error) error {
	own, err := n.ownHistory(model)
	if err != nil {
		return err
	}
	grants, err := n.grantsOn(model)
	err = cmp.Or(err, visit(own))
	for _, g := range grants {
		if h, refused := n.sharedHistory(g.Partner, model); refused == nil {
			err = cmp.Or(err, visit(h))
		}
	}
	return err
}

// addLinks gives the own models of a list their links, and tells the pins that are behind.
func (c *call) addLinks(models []ListedModel) error {
	newest := sync.OnceValue(func() map[string]int {
		versions := map[string]int{}
		for _, m := range models {
			versions[ref{m.Owner, m.Model, ""}.String()] = m.Version
		}
		return versions
	})
	for i, model := range models {
		if !model.Own {
			continue
		}
		all, err := linkTable.ReadAll(c.store, store.Key{model.Model})
		if err != nil {
			return err
		}
		for _, l := range all {
			l.Newest = newest()[withoutVersion(l.Ref)]
			l.Behind = l.Pinned > 0 && l.Pinned < l.Newest
			models[i].Links = append(models[i].Links, l.Link)
		}
	}
	return nil
}

func withoutVersion(reference string) string {
	model, _, _ := strings.Cut(reference, "@")
	return model
}
