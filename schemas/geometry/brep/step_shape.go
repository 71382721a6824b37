package brep

import (
	"github.com/stepmesh/stepmesh/schemas/geometry/plane"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

var noName = part21.String("")

// tidy drops the last bits, in which the arithmetic leaves noise and processors differ.
func tidy(x float64) part21.Value { return part21.Real(plane.Rounded(x, 11)) }

func (w *writer) length(mm float64) part21.Value { return tidy(mm / w.unit.millimetres()) }

func (w *writer) point(v Vec) part21.Value {
	return w.Add("CARTESIAN_POINT", noName, part21.List(w.length(v.X), w.length(v.Y), w.length(v.Z)))
}

func (w *writer) direction(v Vec) part21.Value {
	return w.Add("DIRECTION", noName, part21.List(tidy(v.X), tidy(v.Y), tidy(v.Z)))
}

func (w *writer) placement(f Frame) part21.Value {
	return w.Add("AXIS2_PLACEMENT_3D", noName, w.point(f.Origin), w.direction(f.Z), w.direction(f.X))
}

func (w *writer) axis(f Frame) part21.Value {
	return w.Add("AXIS1_PLACEMENT", noName, w.point(f.Origin), w.direction(f.Z))
}

func (w *writer) endlessCurve(c Curve) part21.Value {
	if c.Radius == 0 {
		return w.Add("LINE", noName, w.point(c.Frame.Origin), w.Add("VECTOR", noName, w.direction(c.Frame.X), tidy(1)))
	}
	return w.Add("CIRCLE", noName, w.placement(c.Frame), w.length(c.Radius))
}

func (w *writer) boundedCurve(c Curve) part21.Value {
	end := w.length(c.Extent)
	if c.Radius != 0 {
		if c.Extent > FullTurn-1e-9 {
			return w.endlessCurve(c)
		}
		end = tidy(c.Extent)
	}
	trim := func(v part21.Value) part21.Value { return part21.List(part21.Typed("PARAMETER_VALUE", v)) }
	return w.Add("TRIMMED_CURVE", noName, w.endlessCurve(c), trim(tidy(0)), trim(end),
		part21.Bool(true), part21.Enum("PARAMETER"))
}

func (w *writer) surface(s *Solid, surface Surface) part21.Value {
	if surface.Kind == Revolved {
		meridian := w.boundedCurve(s.Edges[surface.Meridian].Curve)
		return w.Add("SURFACE_OF_REVOLUTION", noName, meridian, w.axis(surface.Frame))
	}
	at, radius := w.placement(surface.Frame), w.length(surface.Radius)
	switch surface.Kind {
	case Cylindrical:
		return w.Add("CYLINDRICAL_SURFACE", noName, at, radius)
	case Conical:
		return w.Add("CONICAL_SURFACE", noName, at, radius, tidy(surface.SemiAngle))
	case Spherical:
		return w.Add("SPHERICAL_SURFACE", noName, at, radius)
	case Toroidal:
		return w.Add("TOROIDAL_SURFACE", noName, at, radius, w.length(surface.Minor))
	default:
		return w.Add("PLANE", noName, at)
	}
}

func (w *writer) solid(s *Solid) part21.Value {
	vertices := make([]part21.Value, len(s.Vertices))
	for i, v := range s.Vertices {
		vertices[i] = w.Add("VERTEX_POINT", noName, w.point(v))
	}
	edges := make([]part21.Value, len(s.Edges))
	for i, e := range s.Edges {
		edges[i] = w.Add("EDGE_CURVE", noName, vertices[e.From], vertices[e.To], w.endlessCurve(e.Curve), part21.Bool(true))
	}
	faces := part21.ListOf(s.Faces, func(f Face) part21.Value {
		return w.Add("ADVANCED_FACE", noName, w.bounds(f, edges), w.surface(s, f.Surface), part21.Bool(!f.Reversed))
	})
	return w.Add("MANIFOLD_SOLID_BREP", noName, w.Add("CLOSED_SHELL", noName, faces))
}

func (w *writer) bounds(f Face, edges []part21.Value) part21.Value {
	kind := "FACE_OUTER_BOUND"
	return part21.ListOf(f.Loops, func(loop []Use) part21.Value {
		uses := part21.ListOf(loop, func(u Use) part21.Value {
			return w.Add("ORIENTED_EDGE", noName, part21.Derived(), part21.Derived(), edges[u.Edge], part21.Bool(!u.Reversed))
		})
		bound := w.Add(kind, noName, w.Add("EDGE_LOOP", noName, uses), part21.Bool(true))
		kind = "FACE_BOUND"
		return bound
	})
}
