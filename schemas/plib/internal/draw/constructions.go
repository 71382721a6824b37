package draw

import (
	"math"
	"slices"

	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/geometry/plane"
)

var constructions = map[string]func(*arguments) entity{
	"number":    func(a *arguments) entity { return a.number() },
	"point":     func(a *arguments) entity { return plane.Pt(a.number(), a.number()) },
	"polar":     func(a *arguments) entity { return plane.Polar(a.number(), a.number()*degree) },
	"midpoint":  func(a *arguments) entity { return a.point().Add(a.point()).Scale(0.5) },
	"line":      func(a *arguments) entity { return plane.LineThrough(a.twoPoints()) },
	"circle":    func(a *arguments) entity { return plane.Curve{Origin: a.point(), Radius: a.size()} },
	"segment":   func(a *arguments) entity { return plane.Contour{plane.Straight(a.twoPoints())} },
	"rectangle": func(a *arguments) entity { return plane.Rectangle(a.twoPoints()) },
	"arc":       arc, "polygon": polygon, "regular_polygon": regularPolygon, "contour": contour,
	"trim":     func(a *arguments) entity { return trim(a.curve(), a.point(), a.point()) },
	"distance": distance, "intersection": intersection, "parallel": parallel, "perpendicular": perpendicular,
	"tangent": tangent, "fillet": fillet,
	"chamfer": func(a *arguments) entity {
		c, back := a.contour(), a.size()
		return cutCorners(a, c, plane.Bevel(back, back))
	},
	"move": move,

	"extrude":  extrude,
	"revolve":  func(a *arguments) entity { return sure(brep.Revolve(a.contour(), a.numberOr(360)*degree)) },
	"block":    func(a *arguments) entity { return sure(brep.Block(a.size(), a.size(), a.size())) },
	"cylinder": func(a *arguments) entity { return sure(brep.Cylinder(a.size(), a.size())) },
	"cone":     func(a *arguments) entity { return sure(brep.Cone(a.size(), a.number(), a.size())) },
	"sphere":   func(a *arguments) entity { return sure(brep.Sphere(a.size())) },
	"torus":    func(a *arguments) entity { return sure(brep.Torus(a.size(), a.size())) },
	"boss":     func(a *arguments) entity { return sure(a.solid().Boss(a.contour(), a.number(), a.number())) },
	"hole":     func(a *arguments) entity { return sure(a.solid().Hole(a.contour(), a.number(), a.number())) },
	"union":    boolean("union"), "difference": boolean("difference"), "common": boolean("intersection"),
}

func arc(a *arguments) entity {
	center, from := a.twoPoints()
	sweep := a.number()
	if sweep == 0 || math.Abs(sweep) > 360 {
		refuse("an arc turns by up to 360 degrees")
	}
	return plane.Contour{plane.Arc(center, from, sweep*degree)}
}

func polygon(a *arguments) entity {
	corners := []plane.Point{a.point(), a.point(), a.point()}
	for a.more() {
		corners = append(corners, a.point())
	}
	return plane.Polygon(corners...)
}

func regularPolygon(a *arguments) entity {
	sides := a.number()
	if sides < 3 || sides > maxPieces || sides != math.Trunc(sides) {
		refuse("a polygon has from 3 to %d sides", maxPieces)
	}
	return plane.RegularPolygon(int(sides), a.size())
}

// contour joins pieces and points with straight lines, and closes.
func contour(a *arguments) entity {
	var joined plane.Contour
	var first, last plane.Point
	reach := func(p plane.Point) {
		if a.next == 1 {
			first = p
		} else if !last.Near(p) {
			joined = append(joined, plane.Straight(last, p))
		}
		last = p
	}
	for a.more() {
		if _, isPoint := a.peek().(plane.Point); isPoint {
			reach(a.point())
			continue
		}
		piece := a.contour()
		reach(piece[0].From)
		joined, last = append(joined, piece...), piece[len(piece)-1].To
	}
	reach(first)
	return joined
}

func trim(c plane.Curve, from, to plane.Point) plane.Contour {
	return plane.Contour{c.Between(c.Nearest(from), c.Nearest(to))}
}

func distance(a *arguments) entity {
	p := a.point()
	if _, isPoint := a.peek().(plane.Point); isPoint {
		return p.Sub(a.point()).Len()
	}
	return math.Abs(a.curve().Side(p))
}

func intersection(a *arguments) entity {
	p, ok := plane.Intersection(a.curve(), a.curve())
	if !ok {
		refuse("the curves do not meet")
	}
	return p
}

func parallel(a *arguments) entity {
	c, offset := a.curve(), 0.0
	if _, isPoint := a.peek().(plane.Point); isPoint {
		offset = c.Side(a.point())
	} else {
		offset = a.number()
	}
	if !c.IsLine() && math.Abs(c.Radius-offset) < plane.Tolerance {
		refuse("the circle shrinks to a point")
	}
	return c.Offset(offset)
}

func perpendicular(a *arguments) entity {
	c, p := a.curve(), a.point()
	if !c.IsLine() && p.Near(c.Origin) {
		refuse("the point is the circle's centre")
	}
	return plane.LineThrough(p, p.Add(c.Heading(p).Left()))
}

// tangent returns the line from one circle or point to another that runs the way of each circle where it touches it.
func tangent(a *arguments) entity {
	end := func() plane.Curve {
		if _, isPoint := a.peek().(plane.Point); isPoint {
			return plane.Curve{Origin: a.point()}
		}
		c := a.curve()
		if c.IsLine() {
			refuse("argument %d is neither a circle nor a point", a.next)
		}
		return c
	}
	from, to := end(), end()
	between := to.Origin.Sub(from.Origin)
	if between.Len() < plane.Tolerance || math.Abs(to.Radius-from.Radius) > between.Len()+plane.Tolerance {
		refuse("no line touches both in their directions")
	}
	direction := between.Unit().Rotate(-math.Asin(min(max((to.Radius-from.Radius)/between.Len(), -1), 1)))
	return plane.Curve{Origin: from.Origin.Sub(direction.Left().Scale(from.Radius)), Direction: direction}
}

// fillet joins two curves by an arc, or rounds the corners of a contour.
func fillet(a *arguments) entity {
	if c, ok := a.peek().(plane.Contour); ok && len(c) > 1 {
		return cutCorners(a, a.contour(), plane.Round(a.size()))
	}
	arc, ok := plane.Fillet(a.curve(), a.curve(), a.number())
	if !ok {
		refuse("no arc of that radius joins the curves")
	}
	return plane.Contour{arc}
}

// cutCorners cuts the corners that the remaining arguments number from 1, or with none all.
func cutCorners(a *arguments, c plane.Contour, corner plane.Corner) entity {
	chosen := map[int]bool{}
	for a.more() {
		number := int(a.number())
		if chosen[number-1] = true; number < 1 || number > len(c) {
			refuse("the contour has no corner %d", number)
		}
	}
	return sure(c.CutCorners(func(i int) plane.Corner {
		if len(chosen) > 0 && !chosen[i] {
			return nil
		}
		return corner
	}))
}

func move(a *arguments) entity {
	if _, isSolid := a.peek().(*brep.Solid); isSolid {
		return a.solid().Moved(brep.At(a.number(), a.number(), a.numberOr(0)))
	}
	c, by := slices.Clone(a.contour()), plane.Pt(a.number(), a.number())
	for i, s := range c {
		c[i].From, c[i].To, c[i].Center = s.From.Add(by), s.To.Add(by), s.Center.Add(by)
	}
	return c
}

func extrude(a *arguments) entity {
	outline, height := a.contour(), a.size()
	var holes []plane.Contour
	for a.more() {
		holes = append(holes, a.contour())
	}
	return sure(brep.Extrude(outline, height, holes...))
}

func boolean(operator string) func(*arguments) entity {
	return func(a *arguments) entity {
		operand := func() *brep.Boolean {
			if _, isTree := a.peek().(*brep.Boolean); isTree {
				return take(a, "a solid", as[*brep.Boolean])
			}
			return &brep.Boolean{Solid: a.solid()}
		}
		return &brep.Boolean{Operator: operator, Operands: []*brep.Boolean{operand(), operand()}}
	}
}
