package plib

import (
	"slices"

	"github.com/stepmesh/stepmesh/schemas/internal/stepdata"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// PropertyIndexes returns where a catalogue's graph holds the properties with a symbol or a code, and those that can
// only be computed from them: their defaults, ranges and guards would bound the hidden values.
func PropertyIndexes(g *graph.Graph, name string) (indexes []int32) {
	if !stepdata.IsOn(g, SchemaName) {
		return nil
	}
	properties := stepdata.All(g, Schema(), "property")
	hidden := map[part21.ID]bool{}
	readers := map[part21.ID][]stepdata.Record{} // by property, those that are derived from it
	var queue []stepdata.Record
	for _, p := range properties {
		if readElement(p).isCalled(name) {
			hidden[p.ID] = true
			queue = append(queue, p)
		}
		for _, derivation := range p.Members("derivations") {
			for _, input := range inputsOf(derivation) {
				readers[input.ID] = append(readers[input.ID], p)
			}
		}
	}
	isHidden := func(p stepdata.Record) bool { return hidden[p.ID] }
	survives := func(derivation stepdata.Record) bool { return !slices.ContainsFunc(inputsOf(derivation), isHidden) }
	for ; len(queue) > 0; queue = queue[1:] {
		index, _ := g.Index(queue[0].ID)
		indexes = append(indexes, index)
		for _, p := range readers[queue[0].ID] {
			if !hidden[p.ID] && p.Item("role") == "derived" && !slices.ContainsFunc(p.Members("derivations"), survives) {
				hidden[p.ID] = true
				queue = append(queue, p)
			}
		}
	}
	return indexes
}

// inputsOf returns the properties that a derivation reads.
func inputsOf(derivation stepdata.Record) (inputs []stepdata.Record) {
	for _, e := range append(derivation.Members("guard"), derivation.Follow("formula")) {
		inputs = append(inputs, e.Members("reads")...)
	}
	return inputs
}
