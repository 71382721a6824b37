// Package view turns a version and the rules of a grant into what one partner may see.
//
// The package is plumbing of package node, which is the one for programs. Its names stay, and it gains no more.
package view

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Source is a version.
type Source struct {
	Graph    *graph.Graph
	Schema   *express.Schema           // may be nil
	Property func(name string) []int32 // the instances that hold a property
}

// View is what a partner sees of one version.
type View struct {
	Graph  *graph.Graph
	Boxes  []part21.ID // the products that are black boxes
	Memory Memory
	// Notes tell the owner of rules that stopped matching. If Unsafe is set, something that one of them was meant to
	// hide may be in the view, which must then be held back.
	Notes  []string
	Unsafe bool

	source  Source
	rules   Rules
	cut     product.Cut
	fates   []product.Fate
	ruleFor map[int32]rule
}

// New applies rules to the version that they were written for. A rule that names nothing is an error.
func New(ctx context.Context, source Source, rules Rules) (*View, error) {
	return compute(ctx, source, rules, nil, nil)
}

// Follow applies rules to another version, given an earlier version and the memory of its view. What a rule hid
// there stays hidden.
func Follow(ctx context.Context, source Source, rules Rules, earlier *graph.Graph, memory Memory) (*View, error) {
	return compute(ctx, source, rules, earlier, memory)
}

func compute(ctx context.Context, source Source, rules Rules, earlier *graph.Graph, memory Memory) (*View, error) {
	v := &View{Graph: source.Graph, Memory: Memory{}, source: source, rules: rules, ruleFor: map[int32]rule{}}
	if !slices.Contains([]product.Level{"", product.LevelFull, product.LevelShape, product.LevelStructure}, rules.Level) {
		return nil, fault.Usage.Errorf("the level %q is none of structure, shape and full", rules.Level)
	} else if !rules.Partial() {
		return v, nil
	}
	structure := product.Of(source.Graph)
	if earlier == nil && len(structure.Parts) == 0 && rules.Level != "" && rules.Level != product.LevelFull {
		return nil, fault.Invalid.Errorf("the model has no parts, so --level %s would show nothing", rules.Level)
	}
	v.cut = product.Cut{Level: rules.Level, Schema: source.Schema, Replaced: map[int32]part21.Instance{}}
	var lapsed []rule
	for _, r := range rules.all() {
		indexes, meaningful, err := source.match(ctx, r)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", r, err)
		} else if !meaningful && earlier == nil {
			return nil, fault.Invalid.Errorf("%s matches nothing in this model: check its spelling", r)
		}
		indexes, lapse := v.recall(r, indexes, memory[r.String()])
		if lapse || !meaningful && r.kind == hideAttribute {
			lapsed = append(lapsed, r)
		}
		v.apply(r, indexes)
	}
	var cut *graph.Graph
	cut, v.fates = structure.Cut(v.cut)
	v.Graph = cut.WithHeader(bareHeader(cut))
	for _, part := range v.cut.Boxes {
		if _, shown := v.Graph.Index(part.ID); shown {
			v.Boxes = append(v.Boxes, part.ID)
		}
	}
	for _, r := range lapsed {
		v.judge(r, earlier, memory[r.String()])
	}
	return v, nil
}

func (v *View) apply(r rule, indexes []int32) {
	g := v.source.Graph
	if r.kind == onlyPart && v.cut.Only == nil {
		v.cut.Only = []*product.Part{}
	}
	parts := map[string]*[]*product.Part{onlyPart: &v.cut.Only, hidePart: &v.cut.Hidden, blackBox: &v.cut.Boxes}[r.kind]
	for _, index := range indexes {
		switch v.ruleFor[index] = r; {
		case parts != nil:
			if part := product.Of(g).Part(g.At(index).ID); part != nil {
				*parts = append(*parts, part)
			}
		case r.kind == hideAttribute:
			entity, attribute, _ := strings.Cut(r.text, ".")
			field, blank := v.source.field(index, entity, attribute), part21.Value{}
			if !field.Optional && field.Type.Base().Kind == express.TypeString {
				blank = part21.String("") // CAD refuses $ where a string is required
			}
			in, edited := v.cut.Replaced[index]
			if !edited {
				in = g.At(index)
			}
			v.cut.Replaced[index] = in.WithParam(field.Record, field.Position, blank)
		default:
			v.cut.HiddenInstances = append(v.cut.HiddenInstances, index)
		}
	}
}

// bareHeader keeps the schema's name, and the external references that the kept instances make.
func bareHeader(g *graph.Graph) part21.Header {
	header := part21.NewHeader(g.Header().Schemas()...)
	if len(g.Header().References) == 0 {
		return header
	}
	used := map[part21.Value]bool{}
	for _, in := range g.Instances() {
		for leaf := range in.Leaves() {
			if kind := leaf.Kind(); kind == part21.KindRef || kind == part21.KindName {
				used[leaf] = true
			}
		}
	}
	header.References = slices.DeleteFunc(slices.Clone(g.Header().References), func(r part21.Reference) bool { return !used[r.Name] })
	return header
}
