package express

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/express/internal/syntax"
)

// Interval is the least and the most that a number can be. A truth value is 0 or 1.
type Interval struct{ Low, High float64 }

// Anything is the interval of a value of which nothing is known.
var Anything = Interval{math.Inf(-1), math.Inf(1)}

func spanning(ends ...float64) Interval {
	if slices.ContainsFunc(ends, math.IsNaN) {
		return Anything
	}
	return Interval{slices.Min(ends), slices.Max(ends)}
}

func truthBetween(always, possibly bool) Interval {
	return Interval{float64(truthOf(always) / True), float64(truthOf(possibly) / True)}
}

// Bounds returns an interval that holds the formula's value whenever each name lies in its own. A condition whose High
// is 0 cannot be true.
func (f *Formula) Bounds(of func(path string) Interval) Interval { return bounds(f.tree, of) }

func bounds(e *syntax.Expr, of func(string) Interval) Interval {
	arg := func(i int) Interval { return bounds(e.Args[i], of) }
	switch path := pathOf(e); {
	case mathConstants[path] != 0:
		return spanning(mathConstants[path])
	case path != "":
		return of(path)
	case e.Op == syntax.Integer || e.Op == syntax.Real:
		x, _ := strconv.ParseFloat(e.Text, 64)
		return spanning(x)
	case e.Op == syntax.Unary && e.Text == "not":
		return truthBetween(arg(0).High <= 0, arg(0).Low < 1)
	case e.Op == syntax.Unary:
		return combineBounds(e.Text, Interval{}, arg(0))
	case e.Op == syntax.Interval:
		first, second, _ := strings.Cut(e.Text, " ")
		return combineBounds("and", combineBounds(first, arg(0), arg(1)), combineBounds(second, arg(1), arg(2)))
	case e.Op == syntax.Infix && e.Text == "in" && e.Args[1].Op == syntax.Aggregate:
		item := arg(0)
		return truthBetween(false, slices.ContainsFunc(e.Args[1].Args, func(member *syntax.Expr) bool { return combineBounds("=", item, bounds(member, of)).High > 0 }))
	case e.Op == syntax.Infix:
		return combineBounds(e.Text, arg(0), arg(1))
	case e.Op == syntax.Call && e.Text == "sqrt" && arg(0).Low >= 0:
		return combineBounds("**", arg(0), spanning(0.5))
	}
	return Anything
}

func combineBounds(operator string, a, b Interval) Interval {
	corners := func(f func(x, y float64) float64) Interval {
		return spanning(f(a.Low, b.Low), f(a.Low, b.High), f(a.High, b.Low), f(a.High, b.High))
	}
	switch operator {
	case "+":
		return spanning(a.Low+b.Low, a.High+b.High)
	case "-":
		return spanning(a.Low-b.High, a.High-b.Low)
	case "*":
		return corners(func(x, y float64) float64 { return x * y })
	case "/":
		if b.Low > 0 || b.High < 0 {
			return corners(func(x, y float64) float64 { return x / y })
		}
	case "**":
		if a.Low > 0 || a.Low == 0 && b.Low > 0 {
			return corners(math.Pow)
		}
	case "<":
		return truthBetween(a.High < b.Low, a.Low < b.High)
	case "<=":
		return truthBetween(a.High <= b.Low, a.Low <= b.High)
	case ">", ">=":
		return combineBounds("<"+operator[1:], b, a)
	case "=":
		return truthBetween(false, a.Low <= b.High && b.Low <= a.High)
	case "and":
		return truthBetween(a.Low >= 1 && b.Low >= 1, a.High > 0 && b.High > 0)
	case "or":
		return truthBetween(a.Low >= 1 || b.Low >= 1, a.High > 0 || b.High > 0)
	}
	return Anything
}

// Measure is an algebra of units. A bare number has the unit that its place wants, and reaches no method.
type Measure[Unit any] interface {
	Of(path string) Unit
	// Times returns a × b^power.
	Times(a, b Unit, power float64) Unit
	// Same is told of two units that are added or compared.
	Same(a, b Unit)
}

// UnitOf returns the unit of a formula's value, and false if it is made of bare numbers. The zero Unit is a pure number.
func UnitOf[Unit any](f *Formula, m Measure[Unit]) (Unit, bool) { return unitOf(f.tree, m) }

func unitOf[Unit any](e *syntax.Expr, m Measure[Unit]) (unit Unit, known bool) {
	var pure Unit
	if path := pathOf(e); path != "" && mathConstants[path] == 0 {
		return m.Of(path), true
	}
	switch operator := e.Text; {
	case e.Op == syntax.Infix && (operator == "*" || operator == "/"):
		a, aKnown := unitOf(e.Args[0], m)
		b, bKnown := unitOf(e.Args[1], m)
		return m.Times(a, b, map[string]float64{"*": 1, "/": -1}[operator]), aKnown || bKnown
	case e.Op == syntax.Infix && operator == "**":
		power := bounds(e.Args[1], func(string) Interval { return Anything })
		base, known := unitOf(e.Args[0], m)
		return m.Times(pure, base, power.Low), known && power.Low == power.High
	case e.Op == syntax.Call && operator == "sqrt":
		base, known := unitOf(e.Args[0], m)
		return m.Times(pure, base, 0.5), known
	}
	keeps := e.Op != syntax.Call || slices.Contains([]string{"abs", "min", "max", "sum", "nvl", "floor", "ceil", "round", "iif"}, e.Text)
	for _, arg := range e.Args {
		if next, nextKnown := unitOf(arg, m); nextKnown && known && keeps {
			m.Same(unit, next)
		} else if nextKnown {
			unit, known = next, true
		}
	}
	isTruth := e.Op == syntax.Interval || e.Op == syntax.Infix && !slices.Contains([]string{"+", "-", "mod"}, e.Text)
	if !keeps || isTruth {
		return pure, false
	}
	return unit, known
}
