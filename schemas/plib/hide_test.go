package plib_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/schemas/plib"
)

func TestAHiddenPropertyTakesThoseThatFollowFromIt(t *testing.T) {
	g := must(author(`{properties: {d: {values: [3]}, cost: {}, price: {formula: cost * 2},
      gross: {formula: price + d}, r: {formula: d / 2}},
      tables: [{key: d, file: t.csv}]}`, "d,cost\n3,0.5")).Graph()
	var symbols []string
	for _, index := range plib.PropertyIndexes(g, "cost") {
		symbols = append(symbols, g.At(index).Param(1).Text())
	}
	slices.Sort(symbols)
	if got := strings.Join(symbols, " "); got != "cost gross price" {
		t.Errorf("got %q", got)
	}
}
