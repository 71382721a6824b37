// Package validate checks instances against everything that an EXPRESS schema says about them.
package validate

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Violation is one rule that one instance breaks. For a global rule, ID is 0.
type Violation struct {
	ID      part21.ID `json:"id"`
	Rule    string    `json:"rule"`
	Message string    `json:"message"`
}

// Skip is a rule that could not be evaluated, and so has not been passed.
type Skip struct {
	Rule   string    `json:"rule"`
	Times  int       `json:"times"`
	ID     part21.ID `json:"id" doc:"the first instance"`
	Reason string    `json:"reason"`
}

// Counts are of rules applied to instances, and of global rules.
type Counts struct {
	Evaluated int `json:"evaluated"`
	Skipped   int `json:"skipped"`
}

// Report is the result of Graph.
type Report struct {
	Violations []Violation `json:"violations"`
	Rules      Counts      `json:"rules"`
	Skipped    []Skip      `json:"skipped"`
}

// Valid reports whether every rule was evaluated, and none is broken.
func (r Report) Valid() bool { return len(r.Violations) == 0 && r.Rules.Skipped == 0 }

// Options adjusts validation. The zero value is ready for use.
type Options struct {
	// Steps bounds the evaluation of one rule on one instance. A global rule may take 100 times as many.
	Steps int
	// Incomplete says that the schema lacks true types, whose instances are then skipped and not violations.
	Incomplete bool
}

const (
	defaultSteps    = 20_000_000
	instancesPerJob = 256
)

// Graph validates a graph on all cores. Its only error is the end of the context.
func Graph(ctx context.Context, schema *express.Schema, g *graph.Graph, options Options) (Report, error) {
	options.Steps = cmp.Or(options.Steps, defaultSteps)
	var jobs []func(*checker)
	for _, rule := range schema.AllRules() {
		jobs = append(jobs, func(c *checker) { c.globalRule(rule) })
	}
	for _, entity := range schema.AllEntities() {
		for _, rule := range entity.Unique {
			jobs = append(jobs, func(c *checker) { c.unique(entity, rule) })
		}
	}
	for start := 0; start < g.Len(); start += instancesPerJob {
		jobs = append(jobs, func(c *checker) {
			for index := start; index < min(start+instancesPerJob, g.Len()); index++ {
				c.instance(int32(index))
			}
		})
	}
	checkers := make([]*checker, runtime.GOMAXPROCS(0))
	var next atomic.Int64
	var working rescue.Team
	for i := range checkers {
		checkers[i] = &checker{
			Options: options, schema: schema, graph: g, layouts: schema.Layouts(g), ev: express.NewEvaluator(ctx, schema, g, options.Steps),
			combinations: map[*express.Layout]*Violation{}, skipped: map[string]Skip{},
		}
		working.Go(func() {
			for job := int(next.Add(1) - 1); job < len(jobs) && ctx.Err() == nil; job = int(next.Add(1) - 1) {
				jobs[job](checkers[i])
			}
		})
	}
	working.Wait()
	return combine(checkers), ctx.Err()
}

func combine(checkers []*checker) Report {
	r := Report{Violations: []Violation{}, Skipped: []Skip{}}
	for _, c := range checkers {
		r.Violations, r.Rules.Evaluated = append(r.Violations, c.violations...), r.Rules.Evaluated+c.evaluated
		for _, skip := range c.skipped {
			r.Rules.Skipped += skip.Times
			if i := slices.IndexFunc(r.Skipped, func(s Skip) bool { return s.Rule == skip.Rule }); i >= 0 {
				r.Skipped[i].Times, r.Skipped[i].ID = r.Skipped[i].Times+skip.Times, min(r.Skipped[i].ID, skip.ID)
			} else {
				r.Skipped = append(r.Skipped, skip)
			}
		}
	}
	slices.SortStableFunc(r.Violations, func(a, b Violation) int { return cmp.Or(cmp.Compare(a.ID, b.ID), cmp.Compare(a.Rule, b.Rule)) })
	slices.SortFunc(r.Skipped, func(a, b Skip) int { return cmp.Compare(a.Rule, b.Rule) })
	return r
}

// checker is one worker.
type checker struct {
	Options
	schema  *express.Schema
	graph   *graph.Graph
	layouts []*express.Layout
	ev      *express.Evaluator

	id    part21.ID // of the instance in hand
	index int32

	combinations map[*express.Layout]*Violation
	violations   []Violation
	skipped      map[string]Skip
	evaluated    int
}

func (c *checker) report(rule, format string, args ...any) {
	c.violations = append(c.violations, Violation{c.id, rule, fmt.Sprintf(format, args...)})
}

func (c *checker) skip(rule, reason string) {
	skip := cmp.Or(c.skipped[rule], Skip{Rule: rule, ID: c.id, Reason: reason})
	skip.Times++
	c.skipped[rule] = skip
}

// A rule that has used up its budget this often is not tried again, so that a schema that loops ends soon.
const maxFailures = 3

func (c *checker) attempt(rule string, evaluate func() error) bool {
	if c.skipped[rule].Times >= maxFailures {
		c.skip(rule, "")
		return false
	}
	c.ev.Refill(c.Steps)
	if err := evaluate(); err != nil {
		c.skip(rule, err.Error())
		return false
	}
	c.evaluated++
	return true
}

func (c *checker) where(rules []*express.WhereRule, self express.Value, values func() string) {
	for _, rule := range rules {
		var result express.Value
		evaluated := c.attempt(rule.Name(), func() (err error) { result, err = c.ev.Eval(rule.Expr, self); return err })
		if evaluated && result.Logical() == express.False {
			c.report(rule.Name(), "%s is false for %s", clip(rule.Expr.String()), values())
		}
	}
}

func clip(text string) string {
	const longest = 200
	if runes := []rune(text); len(runes) > longest {
		return string(runes[:longest]) + "…"
	}
	return text
}

func (c *checker) globalRule(rule *express.Algorithm) {
	var results []express.Logical
	c.id = 0
	c.attempt(rule.Name, func() (err error) {
		c.ev.Refill(c.Steps * 100)
		results, err = c.ev.Rule(rule)
		return err
	})
	for i, result := range results {
		if result == express.False {
			c.report(rule.Where[i].Name(), "the global rule is false: %s", clip(rule.Where[i].Expr.String()))
		}
	}
}

func (c *checker) unique(entity *express.Entity, rule *express.UniqueRule) {
	name, first := entity.Name+"."+rule.Label, map[part21.Value]part21.ID{}
	for _, index := range c.graph.OfType(func(typeName string) bool { return c.schema.Layout(typeName).Has(entity) }) {
		c.id = c.graph.At(index).ID
		c.attempt(name, func() error {
			var values []part21.Value
			for _, attribute := range rule.Attributes {
				v, err := c.ev.Attribute(index, attribute)
				if err != nil || v.Kind() == express.KindIndeterminate {
					return err
				}
				values = append(values, canonical(c.ev.Parameter(v)))
			}
			if other, taken := first[part21.List(values...)]; taken {
				c.report(name, "#%d has the same %s: %s", other, rule.Text, clip(part21.List(values...).String()))
			} else {
				first[part21.List(values...)] = c.id
			}
			return nil
		})
	}
}
