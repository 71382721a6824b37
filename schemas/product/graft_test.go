package product_test

import (
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func tyre(unit brep.Unit) *graph.Graph {
	return (&brep.Part{Number: "TYRE", Solids: sample.Block(30, 10, 30), Mass: 4}).Graph(unit)
}

func TestAGraftTakesThePlaceOfAPartsShapeInAnyUnit(t *testing.T) {
	for _, unit := range []brep.Unit{brep.Millimetre, brep.Inch} {
		g := cart()
		joined := product.Of(g).Join([]product.Graft{{Part: part(t, g, "WHEEL"), Model: tyre(unit)}})
		wantEqual(t, "tree", sample.Tree(joined), "CART(DECK 2*AXLE(ROD 2*WHEEL(TYRE)))")
		wantEqual(t, "extent", sample.Extent(joined), "[0 -3 0] to [110 50 30]")
		wantEqual(t, "solids", len(ofType(joined, "MANIFOLD_SOLID_BREP")), 3)
		wantEqual(t, "the stand-in's properties", properties(t, joined, "WHEEL"), "")
		wantEqual(t, "the graft's properties", properties(t, joined, "TYRE"), "mass=4kg volume=9e-06m3")
		wantEqual(t, "dangling references", corpus.Dangling(joined), 0)
	}
}

func TestSeveralGraftsKeepApart(t *testing.T) {
	g := cart()
	joined := product.Of(g).Join([]product.Graft{
		{Part: part(t, g, "AXLE"), Model: tyre(brep.Millimetre)},
		{Part: part(t, g, "DECK"), Model: cart()},
		{Part: part(t, g, "WHEEL"), Model: tyre(brep.Millimetre)}, // it went with the axle's children
	})
	wantEqual(t, "tree", sample.Tree(joined), "CART(DECK(CART(DECK 2*AXLE(ROD 2*WHEEL))) 2*AXLE(TYRE))")
	wantEqual(t, "extent", sample.Extent(joined), "[0 -3 0] to [110 43 45]")
	wantEqual(t, "dangling references", corpus.Dangling(joined), 0)
}

func TestAnExtractedAssemblyFitsBackIn(t *testing.T) {
	g := cart()
	axle := product.Of(g).Extract(part(t, g, "AXLE"))
	wantEqual(t, "extracted", sample.Tree(axle), "AXLE(ROD 2*WHEEL)")
	rest, _ := product.Of(g).Cut(product.Cut{Boxes: parts(t, g, "AXLE")})
	joined := product.Of(rest).Join([]product.Graft{{Part: part(t, rest, "AXLE"), Model: axle, Merge: true}})
	wantEqual(t, "tree", sample.Tree(joined), "CART(DECK 2*AXLE(ROD 2*WHEEL))")
	wantEqual(t, "extent", sample.Extent(joined), "[0 -3 0] to [100 43 25]")
	wantEqual(t, "properties", properties(t, joined, "AXLE"), "mass=2kg")
	wantEqual(t, "dangling references", corpus.Dangling(joined), 0)
}

func TestAMergedPartIsHeldAtTheSamePointInAnyUnit(t *testing.T) {
	top, slot := sample.TextPart{ID: 1, Number: "TOP"}, sample.TextPart{ID: 10, Number: "SLOT", Items: []string{"#30"}}
	g := parse(t, top, slot, top.Uses(20, slot), "#30=AXIS2_PLACEMENT_3D('',", sample.Point(5, 0, 0), ",$,$);",
		sample.Relation(20, "#13", "#4", "{ITEM_DEFINED_TRANSFORMATION('','',#30,#5)}"))
	for _, unit := range []brep.Unit{brep.Millimetre, brep.Inch} {
		joined := product.Of(g).Join([]product.Graft{{Part: part(t, g, "SLOT"), Model: tyre(unit), Merge: true}})
		wantEqual(t, "tree", sample.Tree(joined), "TOP(SLOT)")
		wantEqual(t, "extent", sample.Extent(joined), "[-5 0 0] to [25 10 30]")
	}
}

func TestOfSeveralRootsTheOneWithThePartsNumberIsMerged(t *testing.T) {
	for number, want := range map[string]string{"B": "B A", "C": "C(A B)"} {
		g := parse(t, sample.TextPart{ID: 1, Number: number})
		model := parse(t, sample.TextPart{ID: 1, Number: "A"}, sample.TextPart{ID: 10, Number: "B"})
		joined := product.Of(g).Join([]product.Graft{{Part: part(t, g, number), Model: model, Merge: true}})
		wantEqual(t, "tree", sample.Tree(joined), want)
	}
}

func TestAGraftDropsTheDocumentThatNamedItsFile(t *testing.T) {
	slot := sample.TextPart{ID: 1, Number: "SLOT"}
	for name, document := range map[string]string{
		"by reference": slot.InFile(20, "tyre.stp"),
		"in the definition": "#20=DOCUMENT_FILE('tyre.stp','',$,{DOCUMENT_TYPE('')},'',$);" +
			"#22=PRODUCT_DEFINITION_WITH_ASSOCIATED_DOCUMENTS('','',{PRODUCT_DEFINITION_FORMATION('','',#1)},$,(#20));",
	} {
		g := parse(t, slot, document)
		graft := product.Graft{Part: part(t, g, "SLOT"), Model: tyre(brep.Millimetre), Merge: true, Documents: []part21.ID{20}}
		joined := product.Of(g).Join([]product.Graft{graft})
		wantEqual(t, name+": the file", mentions(joined, "tyre.stp"), false)
		wantEqual(t, name+": its type", len(ofType(joined, "DOCUMENT_TYPE")), 0)
		wantEqual(t, name+": extent", sample.Extent(joined), "[0 0 0] to [30 10 30]")
		wantEqual(t, name+": dangling references", corpus.Dangling(joined), 0)
	}
}

func TestAGraftDoesNotAnswerADanglingReference(t *testing.T) {
	g := corpus.Parse(t, "#1=PRODUCT('SLOT','','',(#9));#2=PRODUCT_DEFINITION_FORMATION('','',#1);#3=PRODUCT_DEFINITION('','',#2,$);")
	joined := product.Of(g).Join([]product.Graft{{Part: part(t, g, "SLOT"), Model: tyre(brep.Millimetre), Merge: true}})
	wantEqual(t, "dangling references", corpus.Dangling(joined), 1)
}
