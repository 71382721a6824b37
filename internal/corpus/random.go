package corpus

import (
	"pgregory.net/rapid"

	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func values(ids *rapid.Generator[part21.ID], depth int) *rapid.Generator[part21.Value] {
	kinds := []*rapid.Generator[part21.Value]{
		rapid.Just(part21.Value{}), rapid.Just(part21.Derived()), rapid.Map(rapid.Bool(), part21.Bool),
		rapid.Map(rapid.Int64(), part21.Integer), rapid.Map(rapid.Float64(), part21.Real),
		rapid.Map(rapid.String(), part21.String), rapid.Map(ids, part21.Ref),
		rapid.Map(rapid.StringMatching("[01]{0,9}"), part21.Binary),
	}
	if depth > 0 {
		inner := values(ids, depth-1)
		kinds = append(kinds,
			rapid.Map(rapid.SliceOfN(inner, 0, 4), func(vs []part21.Value) part21.Value { return part21.List(vs...) }),
			rapid.Map(inner, func(v part21.Value) part21.Value { return part21.Typed("MEASURE", v) }))
	}
	return rapid.OneOf(kinds...)
}

// DrawGraph draws dense or very sparse ids, with cycles and dangling references.
func DrawGraph(t *rapid.T) *graph.Graph {
	spacing := rapid.SampledFrom([]part21.ID{1, 1 << 40}).Draw(t, "spacing")
	ids := rapid.Map(rapid.IntRange(1, 40), func(n int) part21.ID { return part21.ID(n) * spacing })
	params := rapid.SliceOfN(values(ids, 2), 0, 4)
	var instances []part21.Instance
	for _, id := range rapid.SliceOfNDistinct(ids, 0, 30, rapid.ID).Draw(t, "ids") {
		in := part21.NewInstance(id, rapid.SampledFrom([]string{"A", "B"}).Draw(t, "type"), params.Draw(t, "params")...)
		if rapid.Bool().Draw(t, "complex") {
			in = part21.NewComplex(id, in.Records()[0], part21.NewRecord("C", params.Draw(t, "more")...))
		}
		instances = append(instances, in)
	}
	g, err := graph.New(part21.NewHeader("S"), instances)
	if err != nil {
		t.Fatal(err)
	}
	return g
}
