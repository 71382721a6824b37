package shapes

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/stepmesh/stepmesh/internal/hashmix"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// maxPartWork bounds the reading, the measuring and the comparing of one part, in the units of a budget.
const maxPartWork = 400_000_000

// mostPieces bounds the pieces of all the forms of a graph. Only patterns and shared shapes make more than instances.
func mostPieces(g *graph.Graph) int { return 400_000 + 2*g.Len() }

// Model is the geometry of one graph. It is safe for concurrent use.
type Model struct {
	graph     *graph.Graph
	structure *product.Structure

	colours     func() map[part21.ID]string
	placesAPart func() map[part21.ID]bool // the mapped items that are occurrences, and so no part of their assembly's own shape
	hashes      func() []atomic.Uint64    // by index; 0 until it is known
	forms       sync.Map                  // *product.Part → *Form
	pieces      atomic.Int64              // in those
}

// Of returns the geometry of a graph. Nothing is read until it is asked for.
func Of(g *graph.Graph) *Model {
	type key struct{}
	m, _ := graph.Memo(g, key{}, func() (*Model, error) {
		m := &Model{graph: g, structure: product.Of(g)}
		m.colours = sync.OnceValue(func() map[part21.ID]string { return readColours(g) })
		m.placesAPart = sync.OnceValue(m.findPlacingItems)
		m.hashes = sync.OnceValue(func() []atomic.Uint64 { return make([]atomic.Uint64, g.Len()) })
		return m, nil
	})
	return m
}

func (m *Model) findPlacingItems() map[part21.ID]bool {
	placing := map[part21.ID]bool{}
	for _, part := range m.structure.Parts {
		for _, placement := range m.structure.Placements(part) {
			if placement.Mapped >= 0 {
				placing[m.graph.At(placement.Mapped).ID] = true
			}
		}
	}
	return placing
}

// Form is the own shape of a part, in its own frame, without its children.
type Form struct {
	// Hash is equal for forms that are written alike but for labels, the order of sets, the first edge of a loop and
	// noise in the last digits. It is 0 for a part with no shape.
	Hash uint64

	graph          *graph.Graph
	pieces         []piece
	accuracy       float64 // as stated, or 0
	scopes, shells int     // the highest numbers in the settings
	cutShort       bool
}

// piece is an item with the hash of its geometry.
type piece struct {
	item
	content uint64 // in its own units
	key     uint64 // in the part's frame
}

// Form returns the shape of a part.
func (m *Model) Form(part *product.Part) *Form {
	if known, ok := m.forms.Load(part); ok {
		return known.(*Form)
	}
	f := &Form{graph: m.graph}
	w := &walker{reader: newReader(m.graph, &budget{maxPartWork / 20}), model: m}
	// One part gets half of what is left, so that a pattern without end leaves the others theirs.
	room := (mostPieces(m.graph) - int(m.pieces.Load())) / 2
	w.visit = func(it item) {
		if len(f.pieces) >= room {
			w.budget.left = 0
		}
		if w.budget.spend(pointCost) {
			f.pieces = append(f.pieces, piece{item: it, content: m.hashOf(it.value, 0)})
		}
	}
	w.part(part)
	f.cutShort = w.budget.spent()
	if f.cutShort {
		f.pieces = append(f.pieces, piece{content: unrepeatable()})
	}
	f.accuracy, f.scopes, f.shells = w.accuracy, w.scopes, w.shells
	f.dropTwinMeshes()
	f.sum()
	if _, known := m.forms.Swap(part, f); !known {
		m.pieces.Add(int64(len(f.pieces)))
	}
	return f
}

// dropTwinMeshes drops the triangles that AP242 files carry beside the exact solids, as a picture of them.
func (f *Form) dropTwinMeshes() {
	if slices.ContainsFunc(f.pieces, func(p piece) bool { return p.kind == faceItem && p.at.shell > 0 }) {
		f.pieces = slices.DeleteFunc(f.pieces, func(p piece) bool { return hasAny(p.name, "TRIANGULATED", "TESSELLATED") })
	}
}

func (f *Form) sum() {
	f.Hash = 0
	for i := range f.pieces {
		p := &f.pieces[i]
		p.key = hashmix.Mix(hashmix.Mix(p.content, p.at.frame.key(1e9, 1e6)), rounded(p.at.radians, 1e9))
		p.key = hashmix.Mix(hashmix.Mix(p.key, bit(p.at.reversed)), bit(p.at.shell > 0))
		f.Hash += p.key
	}
}

// Body is a form that is placed in another.
type Body struct {
	Form *Form
	At   Placement
}

// With returns the form with others of the same model placed in it, as if they were its own bodies.
func (f *Form) With(bodies []Body) *Form {
	if len(bodies) == 0 {
		return f
	}
	joined := *f
	joined.pieces = slices.Clone(f.pieces)
	for _, body := range bodies {
		if len(joined.pieces)+len(body.Form.pieces) > mostPieces(f.graph) {
			joined.pieces = append(joined.pieces, piece{content: unrepeatable()})
			break
		}
		for _, p := range body.Form.pieces {
			p.at.frame, p.at.scope = body.At.frame.after(p.at.frame), p.at.scope+joined.scopes
			if p.at.shell > 0 {
				p.at.shell += joined.shells
			}
			joined.pieces = append(joined.pieces, p)
		}
		joined.accuracy = max(joined.accuracy, body.Form.accuracy)
		joined.scopes, joined.shells = joined.scopes+body.Form.scopes, joined.shells+body.Form.shells
	}
	joined.sum()
	return &joined
}

// IsCutShort reports whether a part has more pieces than may be read, so that its form lacks some.
func (f *Form) IsCutShort() bool { return f.cutShort }

// Len returns the number of faces and other pieces.
func (f *Form) Len() int { return len(f.pieces) }

// Curves returns the number of curves and points that stand by themselves.
func (f *Form) Curves() (n int) {
	for _, p := range f.pieces {
		if p.kind == curveItem || p.kind == pointItem {
			n++
		}
	}
	return n
}

// Keys returns a number for each face or other piece. Two forms share one where they have that piece in common.
func (f *Form) Keys() []uint64 {
	keys := make([]uint64, len(f.pieces))
	for i, p := range f.pieces {
		keys[i] = p.key
	}
	return keys
}

// Colours returns the Keys of the faces that have each colour. Those with none are under "".
func (f *Form) Colours() map[string][]uint64 {
	colours := map[string][]uint64{}
	for _, p := range f.pieces {
		if p.kind == faceItem || p.kind == meshItem {
			colours[p.at.colour] = append(colours[p.at.colour], p.key)
		}
	}
	return colours
}

// The bounds on the distance below which two shapes or places count as one.
const (
	tightestTolerance = 1e-6
	loosestTolerance  = 1e-3
)

// Tolerance returns the distance below which two forms do not differ: the looser of their files' stated accuracies.
func Tolerance(a, b *Form) float64 {
	return min(max(cmp.Or(a.accuracy, loosestTolerance), cmp.Or(b.accuracy, loosestTolerance), tightestTolerance), loosestTolerance)
}
