// Package draw runs parametric programs, and writes what they draw. A program is data: a list of constructions whose
// arguments are expressions. It has no loops and reaches nothing outside its values.
package draw

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/geometry/plane"
	"github.com/stepmesh/stepmesh/sdai/express"
)

// Program draws the entities that it keeps. Its other steps are temporary.
type Program struct {
	Name             string
	Parameters, Kept []string
	Steps            []Step
}

// Step makes one entity, by a construction or by calling a program.
type Step struct {
	Name, Operation string
	Arguments       []*express.Formula
}

// entity is a number, a plane.Point, a plane.Curve, a plane.Contour, a *brep.Solid, a *brep.Boolean or a group.
type entity any

// group is what a program keeps.
type group []entity

const (
	maxSteps  = 20_000 // in one drawing, with those of calls
	maxPieces = 2000   // in one entity
)

var callPattern = regexp.MustCompile(`(?s)^\s*(\w+)\s*\((.*)\)\s*$`)

// Find returns the program with a name, or nil.
func Find(programs []*Program, name string) *Program {
	if i := slices.IndexFunc(programs, func(p *Program) bool { return p.Name == name }); i >= 0 {
		return programs[i]
	}
	return nil
}

// ParseStep reads text such as "point(d / 2, 0)". Text that is no construction, nor a call of one of the programs, is a number.
func ParseStep(name, text string, programs []*Program) (Step, error) {
	step, arguments := Step{Name: strings.ToLower(name), Operation: "number"}, []string{text}
	if parts := callPattern.FindStringSubmatch(text); parts != nil {
		if operation := strings.ToLower(parts[1]); constructions[operation] != nil || Find(programs, operation) != nil {
			step.Operation, arguments = operation, splitArguments(parts[2])
		}
	}
	for _, argument := range arguments {
		formula, err := express.ParseFormula(strings.TrimSpace(argument))
		if err != nil {
			return step, fmt.Errorf("in %q: %w", strings.TrimSpace(argument), err)
		}
		step.Arguments = append(step.Arguments, formula)
	}
	return step, nil
}

func splitArguments(text string) (arguments []string) {
	depth, start, quoted := 0, 0, false
	for i, c := range text + "," {
		if quoted = quoted != (c == '\''); quoted {
			continue
		}
		if depth += strings.Count("([{", string(c)) - strings.Count(")]}", string(c)); c == ',' && depth == 0 && strings.TrimSpace(text) != "" {
			arguments, start = append(arguments, text[start:i]), i+1
		}
	}
	return arguments
}

// Unknown returns the first name that is neither a parameter, an earlier step nor given, and the step that has it.
func (p *Program) Unknown(given func(string) bool) (step int, name string) {
	defined := slices.Clone(p.Parameters)
	for i, s := range p.Steps {
		for _, argument := range s.Arguments {
			for _, path := range argument.Names {
				if name, _, _ := strings.Cut(path, "."); !slices.Contains(defined, name) && !given(name) {
					return i, name
				}
			}
		}
		defined = append(defined, s.Name)
	}
	return 0, ""
}

type machine struct {
	ev       *express.Evaluator
	programs []*Program
	given    func(string) express.Value
	steps    int
}

// Run returns what the program draws. Given supplies the names that it does not define.
func (p *Program) Run(ev *express.Evaluator, programs []*Program, given func(string) express.Value) (*brep.Part, error) {
	kept, err := (&machine{ev: ev, programs: programs, given: given}).call(p, nil, 0)
	part := &brep.Part{}
	if err == nil {
		err = collect(part, kept, new(int))
	}
	return part, fault.Invalid.Wrap(err)
}

func (m *machine) call(p *Program, arguments []entity, depth int) (entity, error) {
	const deepest = 32
	if len(arguments) != len(p.Parameters) || depth > deepest {
		return nil, fmt.Errorf("%s takes %d arguments, and may be called at most %d deep", p.Name, len(p.Parameters), deepest)
	}
	scope := map[string]entity{}
	for i, name := range p.Parameters {
		scope[name] = arguments[i]
	}
	for _, step := range p.Steps {
		made, err := m.step(step, scope, depth)
		if err != nil {
			return nil, fmt.Errorf("program %s, step %s: %w", p.Name, step.Name, err)
		}
		scope[step.Name] = made
	}
	var kept group
	for _, name := range p.Kept {
		kept = append(kept, scope[name])
	}
	if len(kept) == 1 {
		return kept[0], nil
	}
	return kept, nil
}

func (m *machine) step(s Step, scope map[string]entity, depth int) (_ entity, err error) {
	if m.steps++; m.steps > maxSteps {
		return nil, fault.Limit.Errorf("the drawing takes more than %d steps", maxSteps)
	}
	a := &arguments{all: make([]entity, len(s.Arguments))}
	for i, formula := range s.Arguments {
		if a.all[i], err = m.argument(formula, scope); err != nil {
			return nil, err
		}
	}
	construct, callee := constructions[s.Operation], Find(m.programs, s.Operation)
	if construct == nil && callee == nil {
		return nil, fmt.Errorf("there is no construction or program %s", s.Operation)
	} else if construct == nil {
		return m.call(callee, a.all, depth+1)
	}
	return a.apply(s.Operation, construct)
}

// argument evaluates an expression. The name of an entity stands for it, and after a minus for it reversed.
func (m *machine) argument(formula *express.Formula, scope map[string]entity) (entity, error) {
	name, reversed := strings.CutPrefix(strings.ToLower(formula.Text), "-")
	switch e := scope[strings.TrimSpace(name)].(type) {
	case nil, float64:
	case plane.Curve:
		return map[bool]entity{false: e, true: e.Reverse()}[reversed], nil
	case plane.Contour:
		return map[bool]entity{false: e, true: e.Reverse()}[reversed], nil
	default:
		if !reversed {
			return e, nil
		}
	}
	v, err := m.ev.Formula(formula, func(path string) express.Value {
		if name, what, _ := strings.Cut(path, "."); scope[name] != nil {
			return express.Real(measure(scope[name], what))
		}
		return m.given(path)
	})
	x, isNumber := v.Float()
	if err == nil && (!isNumber || math.Abs(x) > 1e9) {
		err = fmt.Errorf("%s has no value that can be drawn", formula.Text)
	}
	return x, err
}

// measure returns NaN for what an entity does not have.
func measure(e entity, what string) float64 {
	var all map[string]float64
	switch e := e.(type) {
	case float64:
		all = map[string]float64{"": e}
	case plane.Point:
		all = map[string]float64{"x": e.X, "y": e.Y}
	case plane.Curve:
		if all = map[string]float64{"angle": e.Direction.Angle() / degree}; !e.IsLine() {
			all = map[string]float64{"radius": math.Abs(e.Radius), "x": e.Origin.X, "y": e.Origin.Y}
		}
	case plane.Contour:
		size := e.Bounds().Max.Sub(e.Bounds().Min)
		all = map[string]float64{"length": e.Length(), "area": math.Abs(e.Area()), "width": size.X, "height": size.Y}
	case *brep.Solid:
		all = map[string]float64{"volume": e.Volume}
	}
	if x, ok := all[what]; ok {
		return x
	}
	return math.NaN()
}

func collect(part *brep.Part, e entity, count *int) (err error) {
	if *count++; *count > maxSteps {
		return fault.Limit.Errorf("the drawing has more than %d entities", maxSteps)
	}
	switch e := e.(type) {
	case group:
		for i := 0; i < len(e) && err == nil; i++ {
			err = collect(part, e[i], count)
		}
	case *brep.Solid:
		part.Solids = append(part.Solids, e)
	case *brep.Boolean:
		part.Booleans = append(part.Booleans, e)
	default:
		contour, ok := asContour(e)
		if !ok {
			return errors.New("a program keeps a number, a point or an endless line, which cannot be drawn")
		}
		for _, segment := range contour {
			part.Curves = append(part.Curves, brep.CurveOf(segment, brep.At(0, 0, 0)))
		}
	}
	return err
}
