package models

import (
	"cmp"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// StoredLink holds for every version of its model. One that the released program stored has only IDs of its trail, and
// none of the fields after OwnerID.
type StoredLink struct {
	api.Link
	outline.Trail
	OwnerID string `json:"owner_id,omitempty"`

	Key      string `json:"key,omitempty"`      // in place of Part, if another part was once linked under that name
	Made     int    `json:"made,omitempty"`     // the model's last version when the link was made
	Followed int    `json:"followed,omitempty"` // from this version on, each commit to main has kept the trail up
}

var linkTable = store.Table[StoredLink]("links") // by model and StoredLink.key

func (l StoredLink) key() string { return cmp.Or(l.Key, l.Part) }

// HeldLink is a link as of one version.
type HeldLink struct {
	StoredLink
	Parts []outline.Part // that it holds for
	Lost  bool           // it has no part, although it should
}

// Listed returns the link under the name that its part has now, or had last.
func (l HeldLink) Listed() api.Link {
	link := l.Link
	link.Gone = l.Lost
	if len(l.Parts) == 0 {
		link.Part = cmp.Or(l.Label, l.Part)
	} else if !slices.ContainsFunc(l.Parts, func(p outline.Part) bool { return p.IsCalled(l.Part) }) {
		link.Part = l.Parts[0].Label()
	}
	return link
}

func (l StoredLink) asGone() outline.GoneLink {
	return outline.GoneLink{Part: cmp.Or(l.Label, l.Part), ID: l.IDs[len(l.IDs)-1], Ref: api.LinkKey(l.LinkTarget), Above: l.Above}
}

// follow works out which parts of a version of an own model a link holds for.
func (h *History) follow(version store.Version, l StoredLink) (HeldLink, error) {
	o, err := h.Outline(version)
	if err != nil {
		return HeldLink{}, err
	}
	if parts := l.In(o); len(parts) > 0 || version.Branch == store.Main && l.Followed > 0 && version.Number >= l.Followed {
		return HeldLink{l, parts, len(parts) == 0}, nil
	}
	line, err := h.lookBack(version, nil)
	if err != nil {
		return HeldLink{}, err
	}
	last := slices.IndexFunc(line, func(o outlined) bool { return len(l.In(o.Outline)) > 0 })
	mayBeOlder := last < 0 && (l.Made == 0 || version.Number <= l.Made)
	if mayBeOlder && !strings.HasPrefix(l.Part, "#") && !slices.Contains(l.Numbers, l.Part) {
		// The trail starts from the number that the link was made under.
		l.Numbers = slices.Concat(l.Numbers, slices.Repeat([]string{l.Part}, len(l.IDs)))
	}
	later, err := h.outlineWhenLinked(l)
	if err != nil {
		return HeldLink{}, err
	}
	outOfSight := len(line) == maxOutlinesBack
	if last >= 0 {
		line = line[:last+1]
	}
	l.Trail = replay(l.Trail, line, later)
	parts := l.In(o)
	return HeldLink{l, parts, len(parts) == 0 && h.shouldHold(version, l, last >= 0, outOfSight)}, nil
}

// shouldHold reports whether a link's part belongs in a version. It does not in one that it had not yet joined, or in one
// from before the link. It may have been seen in an earlier version, or these may be too many to look at.
func (h *History) shouldHold(version store.Version, l StoredLink, seenEarlier, outOfSight bool) bool {
	isHead := version.Number == h.Branches[store.Main]
	switch {
	case l.Made == 0:
		return seenEarlier || isHead
	case seenEarlier:
		return version.Number > l.Made || isHead
	default:
		return version.Number > l.Made && outOfSight
	}
}

// outlineWhenLinked returns the outline of the last version when a link was made, or if that is unknown the newest.
func (h *History) outlineWhenLinked(l StoredLink) (*outline.Outline, error) {
	version, found, err := h.Numbered(cmp.Or(l.Made, h.Branches[store.Main]))
	if err != nil || !found {
		return nil, err
	}
	return h.Outline(version)
}

// Held returns a link as of one version. A partner gets only the parts that it sees into, and never that one is lost.
func (h *History) Held(version store.Version, l StoredLink) (HeldLink, error) {
	if h.Viewer == nil {
		return h.follow(version, l)
	}
	// In a view, a hidden part looks gone, and its link would pass to another with its number. So the whole model decides.
	own, err := h.svc.OwnHistory(h.Name)
	if err != nil {
		return HeldLink{}, err
	}
	whole, found, err := own.Numbered(version.Number)
	if err != nil || !found {
		return HeldLink{}, err
	}
	held, err := own.follow(whole, l)
	if err != nil {
		return HeldLink{}, err
	}
	seen, err := h.Outline(version)
	if err != nil {
		return HeldLink{}, err
	}
	parts := slices.DeleteFunc(held.In(seen), func(p outline.Part) bool { return slices.Contains(h.Viewer.Boxes, p.ID) })
	return HeldLink{StoredLink: held.StoredLink, Parts: parts}, nil
}

// HeldLinks returns Held for each link of the model, which is not a copy.
func (h *History) HeldLinks(version store.Version) (all []HeldLink, err error) {
	stored, err := linkTable.ReadAll(h.svc.store, store.Key{h.Name})
	if err != nil {
		return nil, err
	}
	for _, l := range stored {
		held, err := h.Held(version, l)
		if err != nil {
			return nil, err
		}
		all = append(all, held)
	}
	return all, nil
}

// Links returns the links of a version, and those whose parts it has lost, as far as the reader may know them.
func (h *History) Links(version store.Version) (found []outline.PartLink, gone []outline.GoneLink, err error) {
	if h.IsCopy() {
		extras, err := h.copyExtrasHeld()
		return extras.Links, nil, err
	}
	// A partner chooses the part numbers in its own proposal, and could use them to probe for links.
	if h.Viewer != nil && version.Branch != store.Main {
		return nil, nil, nil
	}
	all, err := h.HeldLinks(version)
	var inherited []outline.PartLink // by a revision from its product, which the revision's own link outranks
	for _, l := range all {
		if l.Lost {
			gone = append(gone, l.asGone())
		}
		for _, part := range l.Parts {
			if link := (outline.PartLink{ID: part.ID, LinkTarget: l.LinkTarget}); slices.Contains(l.IDs, part.ID) {
				found = append(found, link)
			} else {
				inherited = append(inherited, link)
			}
		}
	}
	found = append(found, inherited...)
	slices.SortStableFunc(found, func(a, b outline.PartLink) int { return cmp.Compare(a.ID, b.ID) })
	return slices.CompactFunc(found, func(a, b outline.PartLink) bool { return a.ID == b.ID }), gone, err
}

// ListLinks returns the links of an own model, as of its newest version.
func (svc *Service) ListLinks(model string) (links []api.Link, err error) {
	h, err := svc.OwnHistory(model)
	if err != nil {
		return nil, err
	}
	all, err := h.newestLinks()
	for _, l := range all {
		links = append(links, l.Listed())
	}
	return links, err
}

func (h *History) newestLinks() ([]HeldLink, error) {
	head, err := h.Resolve("")
	if err != nil {
		return nil, err
	}
	return h.HeldLinks(head)
}

// EachLink visits the links of all the node's own models.
func (svc *Service) EachLink(visit func(model string, l StoredLink) error) error {
	return svc.store.View(func(tx *store.Tx) error {
		return linkTable.Scan(tx, store.Range{}, func(key store.Key, l StoredLink) error { return visit(key[0], l) })
	})
}
