package sample

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Rewrite returns a model as another export of the same design might have it: in another order, with other labels on its
// geometry, noise in the last digits, other counters, and its sets and loops starting elsewhere.
func Rewrite(g *graph.Graph, seed uint64) *graph.Graph {
	random := rand.New(rand.NewPCG(seed, 1))
	instances := slices.Clone(g.Instances())
	for i, in := range instances {
		instances[i] = rewriteInstance(in, random)
	}
	return Shuffle(must(graph.New(g.Header(), instances)), seed)
}

func rewriteInstance(in part21.Instance, random *rand.Rand) part21.Instance {
	label := part21.String(fmt.Sprint("item ", random.IntN(1000)))
	switch in.Type() {
	case "CARTESIAN_POINT":
		const noise = 2e-9 // it crosses any rounding, and stays under any accuracy
		return in.WithParam(0, 0, label).MapLeaves(func(v part21.Value) part21.Value {
			if x, ok := v.Float(); ok {
				return part21.Real(x + noise*(random.Float64()-0.5))
			}
			return v
		})
	case "AXIS2_PLACEMENT_3D", "EDGE_CURVE", "PLANE", "NEXT_ASSEMBLY_USAGE_OCCURRENCE":
		return in.WithParam(0, 0, label)
	case "EDGE_LOOP", "CLOSED_SHELL", "ADVANCED_FACE":
		members := in.Param(1).Slice()
		first := random.IntN(len(members))
		return in.WithParam(0, 1, part21.List(slices.Concat(members[first:], members[:first])...))
	}
	return in
}

// Shuffle numbers a model's instances in another order. References that dangle still do.
func Shuffle(g *graph.Graph, seed uint64) *graph.Graph {
	order := rand.New(rand.NewPCG(seed, 0)).Perm(g.Len())
	renumber := func(id part21.ID) part21.ID {
		if index, ok := g.Index(id); ok {
			return part21.ID(order[index] + 1)
		}
		return id + part21.ID(g.Len())
	}
	instances := make([]part21.Instance, g.Len())
	for i, in := range g.Instances() {
		in.ID = renumber(in.ID)
		instances[order[i]] = in.MapRefs(renumber)
	}
	return must(graph.New(g.Header(), instances))
}
