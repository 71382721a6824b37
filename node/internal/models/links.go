package models

import (
	"cmp"
	"slices"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// StoredLink holds for every version of its model. It finds its part by number, or after a renaming by id.
type StoredLink struct {
	api.Link
	IDs     []part21.ID `json:"ids"`
	OwnerID string      `json:"owner_id,omitempty"`
}

var linkTable = store.Table[StoredLink]("links") // by model and part

// PartsIn returns the parts of an outline that a link holds for, less those that a grant makes black boxes.
func (l StoredLink) PartsIn(o *outline.Outline, g *Viewer) (parts []outline.Part) {
	for _, part := range o.Parts {
		if (part.IsCalled(l.Part) || slices.Contains(l.IDs, part.ID)) && (g == nil || !slices.Contains(g.Boxes, part.ID)) {
			parts = append(parts, part)
		}
	}
	return parts
}

// Links returns the links of a version, as far as the reader may know them.
func (h *History) Links(version store.Version) (found []outline.PartLink, err error) {
	if h.IsCopy() {
		extras, err := h.copyExtrasHeld()
		return extras.Links, err
	}
	all, err := linkTable.ReadAll(h.svc.store, store.Key{h.Name})
	// A partner chooses the part numbers in its own proposal, and could use them to probe for links.
	if len(all) == 0 || h.Viewer != nil && version.Branch != store.Main {
		return nil, err
	}
	o, err := h.Outline(version)
	if err != nil {
		return nil, err
	}
	for _, l := range all {
		for _, part := range l.PartsIn(o, h.Viewer) {
			found = append(found, outline.PartLink{ID: part.ID, LinkTarget: l.LinkTarget})
		}
	}
	slices.SortFunc(found, func(a, b outline.PartLink) int { return cmp.Compare(a.ID, b.ID) })
	return found, nil
}

// LinksOf returns the links of an own model.
func (svc *Service) LinksOf(model string) ([]StoredLink, error) {
	return linkTable.ReadAll(svc.store, store.Key{model})
}

// LinkOf returns the link of one part, by the name that the part was linked under.
func (svc *Service) LinkOf(model, part string) (l StoredLink, found bool, err error) {
	return linkTable.Read(svc.store, store.Key{model, part})
}

// EachLink visits the links of all the node's own models.
func (svc *Service) EachLink(visit func(model string, l StoredLink) error) error {
	return svc.store.View(func(tx *store.Tx) error {
		return linkTable.Scan(tx, store.Range{}, func(key store.Key, l StoredLink) error { return visit(key[0], l) })
	})
}

// PutLink stores a link of an own model.
func PutLink(tx *store.Tx, model string, l StoredLink) error {
	return linkTable.Put(tx, store.Key{model, l.Part}, l)
}

// DeleteLink undoes PutLink.
func DeleteLink(tx *store.Tx, model string, l StoredLink) error {
	return linkTable.Delete(tx, store.Key{model, l.Part})
}
