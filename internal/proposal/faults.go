package proposal

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/dictionary"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/validate"
)

// flaw is something wrong with one instance. Its kind stays the same when a file is renumbered.
type flaw struct {
	in         part21.Instance
	kind, text string
}

// RefuseFaults refuses a proposal with a dangling reference, a value of the wrong type or a number that is not finite,
// unless the view had as many of the kind. The schema is the view's, and may be nil.
func RefuseFaults(ctx context.Context, schema *express.Schema, seen, sent *graph.Graph) error {
	if err := refuseNew(seen, sent, valueFlaws); err != nil {
		return err
	}
	if schema == nil {
		return nil
	}
	err := refuseNew(seen, sent, func(g *graph.Graph) []flaw {
		// Another system may write another protocol, which the dictionary covers too.
		builtin := dictionary.For(g.Header().Schemas()...)
		if builtin != nil && !slices.Equal(seen.Header().Schemas(), sent.Header().Schemas()) {
			return typeFlaws(ctx, builtin, g)
		}
		return typeFlaws(ctx, schema, g)
	})
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}

func refuseNew(seen, sent *graph.Graph, flawsOf func(*graph.Graph) []flaw) error {
	now := flawsOf(sent)
	if len(now) == 0 {
		return nil
	}
	allowed, known := map[string]int{}, map[flaw]bool{}
	for _, f := range flawsOf(seen) {
		allowed[f.kind]++
		known[f] = true
	}
	// Those that are just as they were use up the allowance first, so that the error names a new one.
	for _, asBefore := range []bool{true, false} {
		for _, f := range now {
			if known[f] != asBefore {
				continue
			}
			allowed[f.kind]--
			if allowed[f.kind] < 0 {
				return fault.Invalid.Errorf("the change is refused: %s: %s", quote(f.in), f.text)
			}
		}
	}
	return nil
}

// quote shows the start of an instance, since its id is the view's and may not be the one in the partner's file.
func quote(in part21.Instance) string {
	const longest = 100
	text := []rune(strings.TrimSuffix(in.String(), ";"))
	if len(text) > longest {
		return string(text[:longest]) + "…"
	}
	return string(text)
}

func valueFlaws(g *graph.Graph) (flaws []flaw) {
	external := map[part21.Value]bool{}
	for _, reference := range g.Header().References {
		external[reference.Name] = true
	}
	for _, in := range g.Instances() {
		for leaf := range in.Leaves() {
			if id, isRef := leaf.Ref(); isRef {
				if _, defined := g.Index(id); !defined && !external[leaf] {
					flaws = append(flaws, flaw{in, "dangling in " + in.Type(), fmt.Sprintf("#%d is not defined", id)})
				}
			} else if x, _ := leaf.Float(); math.IsNaN(x) || math.IsInf(x, 0) {
				flaws = append(flaws, flaw{in, "not finite in " + in.Type(), leaf.String() + " is not a finite number"})
			}
		}
	}
	return flaws
}

// typeFlaws leaves out what real exports do all the time, such as a missing name or a member twice in a set.
func typeFlaws(ctx context.Context, schema *express.Schema, g *graph.Graph) (flaws []flaw) {
	// With one step, rules end at once. They are not what is asked here. The caller looks at the context.
	report, _ := validate.Graph(ctx, schema, g, validate.Options{Steps: 1, Incomplete: true})
	for _, v := range report.Violations {
		if strings.Contains(v.Message, "not of the type") || strings.HasSuffix(v.Rule, ".attributes") {
			in, _ := g.Get(v.ID)
			flaws = append(flaws, flaw{in, v.Rule, fmt.Sprintf("it breaks %s: %s", v.Rule, v.Message)})
		}
	}
	return flaws
}
