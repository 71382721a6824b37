package draw

import (
	"fmt"
	"math"

	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/geometry/plane"
)

const degree = math.Pi / 180

// arguments hands out those of one construction in order.
type arguments struct {
	all  []entity
	next int
}

// impossible is the panic that ends a construction. It never leaves apply.
type impossible struct{ error }

func refuse(format string, args ...any) { panic(impossible{fmt.Errorf(format, args...)}) }

func sure[T any](made T, err error) T {
	if err != nil {
		panic(impossible{err})
	}
	return made
}

func (a *arguments) apply(name string, construct func(*arguments) entity) (made entity, err error) {
	defer func() {
		switch caught := recover().(type) {
		case nil:
		case impossible:
			err = fmt.Errorf("%s: %w", name, caught.error)
		default:
			panic(caught)
		}
	}()
	if made = construct(a); a.more() {
		refuse("it takes %d arguments, not %d", a.next, len(a.all))
	} else if contour, ok := made.(plane.Contour); ok && (len(contour) == 0 || len(contour) > maxPieces || !(contour.Length() > plane.Tolerance)) {
		refuse("the contour has no length, or more than %d pieces", maxPieces)
	}
	return made, nil
}

func (a *arguments) more() bool { return a.next < len(a.all) }

func (a *arguments) peek() entity {
	if !a.more() {
		refuse("argument %d is missing", a.next+1)
	}
	return a.all[a.next]
}

func take[T any](a *arguments, what string, convert func(entity) (T, bool)) T {
	v, ok := convert(a.peek())
	if a.next++; !ok {
		refuse("argument %d is not %s", a.next, what)
	}
	return v
}

func as[T any](e entity) (T, bool) {
	v, ok := e.(T)
	return v, ok
}

func (a *arguments) number() float64        { return take(a, "a number", as[float64]) }
func (a *arguments) point() plane.Point     { return take(a, "a point", as[plane.Point]) }
func (a *arguments) solid() *brep.Solid     { return take(a, "a solid", as[*brep.Solid]) }
func (a *arguments) contour() plane.Contour { return take(a, "a contour or a circle", asContour) }
func (a *arguments) curve() plane.Curve {
	return take(a, "a line, a circle or one piece of either", asCurve)
}

func (a *arguments) size() float64 {
	return take(a, "a positive number", func(e entity) (float64, bool) {
		x, _ := e.(float64)
		return x, x > plane.Tolerance
	})
}

func (a *arguments) numberOr(absent float64) float64 {
	if a.more() {
		return a.number()
	}
	return absent
}

func (a *arguments) twoPoints() (p, q plane.Point) {
	if p, q = a.point(), a.point(); p.Near(q) {
		refuse("the two points are one")
	}
	return p, q
}

func asContour(e entity) (plane.Contour, bool) {
	if c, ok := e.(plane.Curve); ok && !c.IsLine() {
		return plane.Circle(c.Origin, math.Abs(c.Radius)), true
	}
	return as[plane.Contour](e)
}

func asCurve(e entity) (plane.Curve, bool) {
	if c, ok := e.(plane.Contour); ok && len(c) == 1 {
		return c[0].Curve(), true
	}
	return as[plane.Curve](e)
}
