package ledger

import (
	"cmp"
	"slices"
	"sync"

	"github.com/stepmesh/stepmesh/internal/shapes"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// noise is the share by which two prints of one shape differ when only the writing of it does.
const noise = 1e-5

// hiddenSolid is one shape that a hidden solid has had. It is by solid, since an export may put all bodies in one part.
type hiddenSolid struct {
	Part  part21.ID    `json:"part"`
	Label string       `json:"label"`
	Hash  uint64       `json:"hash"`
	Print shapes.Print `json:"print"`
	// Margin is how far the print is from that of the nearest solid that the partner may see. It is 0 if the partner may
	// see this very solid, as with a screw that is on both sides of the secret.
	Margin float64 `json:"margin"`
}

// mayBe reports whether a solid is this one, or is much more like it than anything that the partner may see.
func (h *hiddenSolid) mayBe(s solid) bool {
	return h.Margin > 0 && (s.Hash == h.Hash || s.print().Apart(h.Print) < min(shapes.LikePrints, h.Margin/2-noise))
}

type solid struct {
	*shapes.Form
	part  *product.Part
	print func() shapes.Print
}

func solidsOf(g *graph.Graph, parts []*product.Part) (all []solid) {
	for _, part := range parts {
		for _, form := range shapes.Of(g).Form(part).Solids() {
			all = append(all, solid{form, part, sync.OnceValue(form.Print)})
		}
	}
	return all
}

func allSolids(g *graph.Graph) []solid { return solidsOf(g, product.Of(g).Parts) }

// addSolids records the shapes that an entry lacks.
func (e *entry) addSolids(solids []solid, shown *exposure) {
	hashes, byPart := map[uint64]bool{}, map[part21.ID][]*hiddenSolid{}
	for _, h := range e.Solids {
		hashes[h.Hash], byPart[h.Part] = true, append(byPart[h.Part], h)
	}
	for _, s := range solids {
		if hashes[s.Hash] {
			continue
		}
		hashes[s.Hash] = true
		fresh := &hiddenSolid{Part: s.part.ID, Label: s.part.Label(), Hash: s.Hash, Print: s.print()}
		// One that was only rewritten takes the place of its record, or each export would add one.
		earlier := byPart[s.part.ID]
		i := slices.IndexFunc(earlier, func(h *hiddenSolid) bool { return h.Print.Apart(fresh.Print) <= noise })
		if i < 0 {
			fresh.Margin = shown.marginOf(fresh)
			e.Solids = append(e.Solids, fresh)
			continue
		}
		if earlier[i].Margin > 2*noise {
			earlier[i].Hash = s.Hash
		}
	}
}

// exposure is the solids that the partner may see. Nothing is read or measured until it is needed.
type exposure struct {
	hashes func() map[uint64]bool
	faces  func() map[uint64]bool
	prints func() []shapes.Print // by area
}

func newExposure(g *graph.Graph) *exposure {
	return exposureOf(func() []solid { return allSolids(g) })
}

// exposureOfKnownParts leaves out the parts that a view adds, since one of those may be a copy of a hidden part.
func exposureOfKnownParts(view, served *graph.Graph) *exposure {
	return exposureOf(func() []solid {
		known := slices.DeleteFunc(slices.Clone(product.Of(view).Parts), func(p *product.Part) bool { return !has(served, p.ID) })
		if view == served {
			return solidsOf(view, known)
		}
		return slices.Concat(solidsOf(view, known), allSolids(served))
	})
}

func exposureOf(read func() []solid) *exposure {
	solids := sync.OnceValue(read)
	setOf := func(keys func(solid) []uint64) func() map[uint64]bool {
		return sync.OnceValue(func() map[uint64]bool {
			set := map[uint64]bool{}
			for _, s := range solids() {
				for _, key := range keys(s) {
					set[key] = true
				}
			}
			return set
		})
	}
	return &exposure{
		hashes: setOf(func(s solid) []uint64 { return []uint64{s.Hash} }),
		faces:  setOf(solid.Keys),
		prints: sync.OnceValue(func() (prints []shapes.Print) {
			for _, s := range solids() {
				prints = append(prints, s.print())
			}
			slices.SortFunc(prints, func(a, b shapes.Print) int { return cmp.Compare(a.Area(), b.Area()) })
			return prints
		}),
	}
}

// widestMargin is that of a solid which is like nothing that the partner sees.
const widestMargin = 4 * shapes.LikePrints

func (x *exposure) marginOf(h *hiddenSolid) float64 {
	if x.hashes()[h.Hash] {
		return 0
	}
	margin := widestMargin
	for _, near := range withAreaNear(x.prints(), shapes.Print.Area, h.Print.Area()) {
		margin = min(margin, near.Apart(h.Print))
	}
	return max(margin, noise)
}

// withAreaNear returns those of some things, sorted by area, whose area is within the widest margin of one.
func withAreaNear[T any](sorted []T, areaOf func(T) float64, area float64) []T {
	byArea := func(thing T, bound float64) int { return cmp.Compare(areaOf(thing), bound) }
	first, _ := slices.BinarySearchFunc(sorted, area*(1-widestMargin), byArea)
	end, _ := slices.BinarySearchFunc(sorted, area*(1+widestMargin), byArea)
	return sorted[first:end]
}

// The bounds on a sample of faces. Fewer could be common to two plain parts.
const (
	fewestFaces = 4
	mostFaces   = 16
)

// sampleOfFaces returns the lowest keys among the faces of a part that the partner may not see.
func (x *exposure) sampleOfFaces(g *graph.Graph, part *product.Part) []uint64 {
	keys := slices.Compact(slices.Sorted(slices.Values(shapes.Of(g).Form(part).Keys())))
	keys = slices.DeleteFunc(keys, func(key uint64) bool { return x.faces()[key] })
	if len(keys) < fewestFaces {
		return nil
	}
	return slices.Clone(keys[:min(len(keys), mostFaces)])
}
