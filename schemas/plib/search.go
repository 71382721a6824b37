package plib

import (
	"context"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/units"
	"github.com/stepmesh/stepmesh/sdai/express"
)

// A query's strings, names, and numbers that may have a unit.
var queryToken = regexp.MustCompile(`'[^']*'|[A-Za-z]\w*|(\d+\.?\d*(?:[eE][+-]?\d+)?)(?:\s*([A-Za-zµ°%][\w²³]*(?:/[A-Za-z][\w²³]*)?)(\s*[\[(])?)?`)

// inUnitsOf rewrites each quantity in a query into the unit of the nearest property that measures the same thing. It
// reports false if there is none. With no class, it just drops the units.
func inUnitsOf(c *Class, query string) (text string, fits bool) {
	var before, after []string
	tokens := queryToken.FindAllStringSubmatch(query, -1)
	for _, token := range tokens {
		after = append(after, token[0])
	}
	fits = true
	return queryToken.ReplaceAllStringFunc(query, func(whole string) string {
		token := tokens[len(before)]
		before, after = append([]string{whole}, before...), after[1:]
		if _, err := units.Parse(token[2]); token[2] == "" || token[3] != "" || err != nil || slices.Contains([]string{"AND", "XOR", "NOT", "DIV", "MOD"}, token[2]) {
			return whole
		} else if c == nil {
			return token[1]
		}
		for _, name := range slices.Concat(before, after) {
			if p := c.property(name); p != nil && p.Unit != "" {
				if amount, err := units.Amount(whole, p.Unit); err == nil {
					return strconv.FormatFloat(amount, 'f', -1, 64)
				}
			}
		}
		fits = false
		return token[1]
	}), fits
}

// CheckQuery returns what is wrong with the syntax of a search.
func CheckQuery(query string) error {
	text, _ := inUnitsOf(nil, query)
	_, err := express.ParseFormula(text)
	return fault.Usage.Wrap(err)
}

// Search returns up to limit parts of each family for which a condition is true, and whether there are more. A number
// with a unit is converted, and a bare one is in the unit of its property. The name "class" is the family's.
func (c *Catalogue) Search(ctx context.Context, query string, limit, steps int) (found []Selection, more bool, err error) {
	ev := express.NewEvaluator(ctx, nil, nil, steps)
	for _, class := range c.Classes {
		s := &search{family: newFamily(class, ev), limit: limit, ranges: map[string]express.Interval{}}
		s.keys = slices.DeleteFunc(slices.Clone(s.properties), func(p *Property) bool { return p.Role != Identifying })
		if len(s.keys) == 0 {
			continue
		}
		text, fits := inUnitsOf(class, query)
		if s.query, err = express.ParseFormula(text); err != nil {
			return nil, false, fault.Usage.Wrap(err)
		}
		if s.bySymbol["class"] == nil {
			s.chosen["class"] = Value{Value: express.String(class.Symbol)}
		}
		if !fits || slices.ContainsFunc(s.query.Names, func(name string) bool { return s.bySymbol[name] == nil && name != "class" }) {
			continue
		}
		if s.descend(0); s.err != nil {
			return nil, false, s.err
		}
		found, more = append(found, s.found[:min(len(s.found), limit)]...), more || len(s.found) > limit
	}
	return found, more, nil
}

// search chooses the identifying values in turn. It halves each range, and drops a half as soon as the bounds of the
// condition show that nothing in it can match, so a family is never listed.
type search struct {
	*family
	query  *express.Formula
	keys   []*Property
	ranges map[string]express.Interval // of the key in hand
	limit  int
	found  []Selection
}

func (s *search) done() bool { return s.err != nil || len(s.found) > s.limit }

func (s *search) descend(level int) {
	if !s.possible() {
		return
	} else if level == len(s.keys) {
		if s.evaluate(s.query).Logical() == express.True {
			s.found = append(s.found, s.selection())
		}
		return
	}
	open, _ := s.domains(s.keys[level])
	for _, d := range open {
		s.bisect(level, d, 0, d.size()-1)
	}
}

func (s *search) bisect(level int, d domain, first, last int64) {
	name := s.keys[level].Symbol
	if s.done() {
		return
	} else if d.values != nil || first == last || d.at(first).Same(d.at(last)) {
		if d.values == nil {
			last = first
		}
		for i := first; i <= last && !s.done(); i++ {
			s.chosen[name] = d.at(i)
			s.descend(level + 1)
		}
		delete(s.chosen, name)
		return
	}
	low, _ := d.at(first).Float()
	high, _ := d.at(last).Float()
	s.ranges[name] = express.Interval{Low: low, High: high}
	possible := s.possible()
	if delete(s.ranges, name); possible {
		s.bisect(level, d, first, first+(last-first)/2)
		s.bisect(level, d, first+(last-first)/2+1, last)
	}
}

func (s *search) possible() bool {
	return !slices.ContainsFunc(append(slices.Clip(s.guards), s.query), func(condition *express.Formula) bool {
		return s.evaluate(condition).Logical() == express.False || condition.Bounds(s.bounds).High <= 0
	})
}

func (s *search) bounds(name string) express.Interval {
	p := s.bySymbol[name]
	if x, ok := s.value(name).Float(); ok {
		return express.Interval{Low: x, High: x}
	} else if r, ok := s.ranges[name]; ok {
		return r
	} else if p == nil || s.depth > maxClassDepth || len(p.domains)+len(p.derivations) == 0 || p.Type != "real" && p.Type != "integer" {
		return express.Anything
	}
	s.depth++
	defer func() { s.depth-- }()
	var ends []float64
	for _, d := range p.domains {
		for _, v := range d.values {
			x, _ := v.Float()
			ends = append(ends, x)
		}
		if d.values == nil {
			ends = append(ends, d.from, d.to)
		}
	}
	for _, d := range p.derivations {
		const rounding = 1e-12 // derived values are tidied
		r := d.formula.Bounds(s.bounds)
		ends = append(ends, (r.Low-rounding*math.Abs(r.Low))*d.scale, (r.High+rounding*math.Abs(r.High))*d.scale)
	}
	return express.Interval{Low: slices.Min(ends), High: slices.Max(ends)}
}
