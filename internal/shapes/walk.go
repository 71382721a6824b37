package shapes

import (
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// walker goes down from a representation, through solids, shells, sets and mapped items, to the items that have a
// geometry of their own.
type walker struct {
	reader
	model *Model
	visit func(item)
	room  *room // only for a scene

	scopes, shells int // counters
	accuracy       float64
}

// item is a face, a curve or anything else that holds no other items.
type item struct {
	value  part21.Value
	kind   itemKind
	name   string // its principal type
	params part21.Value
	at     setting
}

type itemKind uint8

const (
	unknownItem itemKind = iota // faulty, or of a type that is not read
	faceItem
	meshItem
	curveItem
	pointItem
)

// setting is what an item inherits from those that hold it.
type setting struct {
	frame         frame // to the part's millimetres
	unit, radians float64
	colour        string
	reversed      bool

	scope int // numbers each visit to a representation
	shell int // numbers each shell of a solid; 0 outside solids
	void  bool
}

// part visits all the items of a part's own shape.
func (w *walker) part(part *product.Part) {
	for _, representation := range w.model.structure.Representations(part) {
		w.representation(representation, setting{frame: identity})
	}
}

// representation visits the items of a representation. at.frame maps its millimetres.
func (w *walker) representation(index int32, at setting) {
	w.scopes++
	w.accuracy = max(w.accuracy, w.model.structure.Accuracy(index))
	at.unit, at.radians = w.model.structure.Units(index)
	at.frame, at.scope = at.frame.after(scaling(at.unit)), w.scopes
	in := w.graph.At(index)
	w.items(itemsOf(in), w.styled(in, at))
}

func itemsOf(representation part21.Instance) part21.Value {
	if representation.IsComplex() {
		return record(representation, "REPRESENTATION").At(1)
	}
	return representation.Param(1)
}

func (w *walker) styled(in part21.Instance, at setting) setting {
	if colour, ok := w.model.colours()[in.ID]; ok {
		at.colour = colour
	}
	return at
}

func (w *walker) items(list part21.Value, at setting) {
	for member := range list.Members() {
		w.item(member, at)
	}
}

func (w *walker) inNewShell(at setting, void bool) setting {
	w.shells++
	at.shell, at.void = w.shells, void
	return at
}

func (w *walker) item(v part21.Value, at setting) {
	in, ok := w.enter(v)
	if !ok {
		w.visit(item{value: v, at: at})
		return
	}
	defer w.leave()
	at = w.styled(in, at)
	name, params := principal(in)
	if location := record(in, "REPOSITIONED_TESSELLATED_ITEM").At(0); location.Kind() == part21.KindRef {
		if f, ok := w.frame(location); ok {
			at.frame = at.frame.after(f)
		}
	}
	switch name {
	case "MANIFOLD_SOLID_BREP", "FACETED_BREP", "BREP_WITH_VOIDS":
		w.item(params.At(1), w.inNewShell(at, false))
		for void := range params.At(2).Members() {
			w.item(void, w.inNewShell(at, true))
		}
	case "TESSELLATED_SOLID":
		w.items(params.At(1), w.inNewShell(at, false))
	case "ORIENTED_CLOSED_SHELL", "ORIENTED_OPEN_SHELL", "ORIENTED_FACE":
		at.reversed = at.reversed == isTrue(params.At(3))
		w.item(params.At(2), at)
	case "CLOSED_SHELL", "OPEN_SHELL", "CONNECTED_FACE_SET", "CONNECTED_FACE_SUB_SET", "SHELL_BASED_SURFACE_MODEL",
		"FACE_BASED_SURFACE_MODEL", "SHELL_BASED_WIREFRAME_MODEL", "EDGE_BASED_WIREFRAME_MODEL", "WIRE_SHELL",
		"CONNECTED_EDGE_SET", "EDGE_LOOP", "PATH", "GEOMETRIC_SET", "GEOMETRIC_CURVE_SET",
		"TESSELLATED_SHELL", "TESSELLATED_WIRE", "TESSELLATED_GEOMETRIC_SET":
		w.items(params.At(1), at)
	case "MAPPED_ITEM":
		if !w.model.placesAPart()[in.ID] {
			w.mappedItem(v, params, at)
		}
	default:
		if kind, hasExtent := kindOf(name); hasExtent {
			w.visit(item{v, kind, name, params, at})
		}
	}
}

func hasAny(name string, words ...string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(name, word) })
}

// kindOf says what a type of item is, and whether it is a part of the shape at all, as an axis or a datum plane is not.
func kindOf(name string) (kind itemKind, hasExtent bool) {
	switch name {
	case "ADVANCED_FACE", "FACE_SURFACE", "FACE", "CURVE_BOUNDED_SURFACE", "RECTANGULAR_TRIMMED_SURFACE":
		return faceItem, true
	case "TRIANGULATED_FACE", "COMPLEX_TRIANGULATED_FACE", "TRIANGULATED_SURFACE_SET", "COMPLEX_TRIANGULATED_SURFACE_SET":
		return meshItem, true
	case "EDGE_CURVE", "ORIENTED_EDGE", "TESSELLATED_EDGE", "TESSELLATED_CONNECTING_EDGE", "TESSELLATED_CURVE_SET":
		return curveItem, true
	case "CARTESIAN_POINT":
		return pointItem, true
	case "", "LINE", "PLANE", "DIRECTION", "VECTOR":
		return unknownItem, false
	}
	switch {
	case hasAny(name, "PLACEMENT", "POINT", "VERTEX", "REPRESENTATION_ITEM", "STYLED", "OPERATOR", "ANNOTATION",
		"MEASURE", "CAMERA", "CALLOUT", "TEXT"):
		return unknownItem, false
	case hasAny(name, "SOLID"):
		return unknownItem, true
	case hasAny(name, "CURVE", "POLYLINE", "CIRCLE", "ELLIPSE", "HYPERBOLA", "PARABOLA"):
		return curveItem, true
	case hasAny(name, "FACE"):
		return faceItem, true
	}
	return unknownItem, true
}

func (w *walker) mappedItem(v, params part21.Value, at setting) {
	// Each use counts, so that a pattern that draws nothing ends too.
	const useBytes = 16
	if w.room != nil && !w.room.fits(useBytes) {
		return
	}
	source, _ := w.follow(params.At(1))
	mapped, found := w.follow(source.Param(1))
	origin, okOrigin := w.frame(source.Param(0))
	target, okTarget := w.frame(params.At(2))
	if !found || !okOrigin || !okTarget {
		w.visit(item{value: v, at: at})
		return
	}
	index, _ := w.graph.Index(mapped.ID)
	unit, _ := w.model.structure.Units(index)
	origin.origin = origin.origin.scale(unit)
	at.frame = at.frame.after(target).after(scaling(1 / at.unit)).after(origin.inverse())
	w.representation(index, at)
}
