package product_test

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "15") // the command line may name another
	m.Run()
}

func parts(t failer, g *graph.Graph, numbers string) (found []*product.Part) {
	t.Helper()
	for number := range strings.FieldsSeq(numbers) {
		found = append(found, part(t, g, number))
	}
	return found
}

func mentions(g *graph.Graph, text string) bool {
	return slices.ContainsFunc(g.Instances(), func(in part21.Instance) bool { return strings.Contains(in.Encoded(), text) })
}

func TestACutKeepsTheChosenPartsInTheirPlaces(t *testing.T) {
	for _, c := range []struct {
		name, only, hidden, boxes string
		level                     product.Level
		tree, extent              string
		solids, colours           int
	}{
		{name: "all", tree: "CART(DECK 2*AXLE(ROD 2*WHEEL))", extent: "[0 -3 0] to [100 43 25]", solids: 3, colours: 2},
		{name: "hidden piece", hidden: "WHEEL", tree: "CART(DECK 2*AXLE(ROD))", extent: "[0 0 4] to [100 40 25]", solids: 2, colours: 1},
		{name: "hidden assembly", hidden: "AXLE", tree: "CART(DECK)", extent: "[0 0 20] to [100 40 25]", solids: 1, colours: 1},
		{name: "hidden root", hidden: "CART", extent: "nothing"},
		{name: "only", only: "AXLE", tree: "AXLE(ROD 2*WHEEL)", extent: "[0 -3 0] to [12 43 12]", solids: 2, colours: 1},
		{name: "only what is hidden", only: "WHEEL", hidden: "AXLE", extent: "nothing"},
		{
			name: "boxed piece", boxes: "DECK",
			tree: "CART(DECK 2*AXLE(ROD 2*WHEEL))", extent: "[10 -3 0] to [92 43 12]", solids: 2, colours: 1,
		},
		{name: "boxed assembly", boxes: "AXLE", tree: "CART(DECK 2*AXLE)", extent: "[0 0 20] to [100 40 25]", solids: 1, colours: 1},
		{name: "boxed root", boxes: "CART", tree: "CART", extent: "nothing"},
		{
			name: "shape", level: product.LevelShape,
			tree: "CART(DECK 2*AXLE(ROD 2*WHEEL))", extent: "[0 -3 0] to [100 43 25]", solids: 3, colours: 2,
		},
		{name: "structure", level: product.LevelStructure, tree: "CART(DECK 2*AXLE(ROD 2*WHEEL))", extent: "nothing"},
	} {
		t.Run(c.name, func(t *testing.T) {
			g := cart()
			view, _ := product.Of(g).Cut(product.Cut{
				Level: c.level, Only: parts(t, g, c.only), Hidden: parts(t, g, c.hidden), Boxes: parts(t, g, c.boxes),
			})
			wantEqual(t, "tree", sample.Tree(view), c.tree)
			wantEqual(t, "extent", sample.Extent(view), c.extent)
			wantEqual(t, "solids", len(ofType(view, "MANIFOLD_SOLID_BREP")), c.solids)
			wantEqual(t, "faces", len(ofType(view, "ADVANCED_FACE")), 6*c.solids)
			wantEqual(t, "colours", len(ofType(view, "COLOUR_RGB")), c.colours)
			wantEqual(t, "dangling references", corpus.Dangling(view), 0)
		})
	}
}

func TestACutOfNothingKeepsEveryInstance(t *testing.T) {
	g := cart()
	view, _ := product.Of(g).Cut(product.Cut{Level: product.LevelFull})
	wantEqual(t, "digest", view.Digest(), g.Digest())
}

func TestLowerLevelsHaveNoProperties(t *testing.T) {
	for level, hasPoints := range map[product.Level]bool{product.LevelShape: true, product.LevelStructure: false} {
		view, _ := product.Of(cart()).Cut(product.Cut{Level: level})
		wantEqual(t, "material at "+string(level), mentions(view, "Oak"), false)
		wantEqual(t, "measures at "+string(level), len(ofType(view, "MEASURE_REPRESENTATION_ITEM")), 0)
		wantEqual(t, "points at "+string(level), len(ofType(view, "CARTESIAN_POINT")) > 0, hasPoints)
	}
}

func TestABoxKeepsItsNumberNameAndPlaces(t *testing.T) {
	g := cart()
	view, _ := product.Of(g).Cut(product.Cut{Boxes: parts(t, g, "WHEEL")})
	wantEqual(t, "name", part(t, view, "WHEEL").Name, "Wheel")
	wantEqual(t, "description", mentions(view, "Cast in one piece"), false)
	wantEqual(t, "material", mentions(view, "Rubber"), false)
	wantEqual(t, "properties", properties(t, view, "WHEEL"), "")
	for _, placement := range product.Of(view).Placements(part(t, view, "AXLE")) {
		wantEqual(t, "has its own axes", placement.From >= 0, true)
		wantEqual(t, "has axes in the axle", placement.To >= 0, true)
	}
}

func TestAssembliesLoseTheMassFromWhichAHiddenOneWouldFollow(t *testing.T) {
	g := cart()
	for name, cut := range map[string]product.Cut{"hidden": {Hidden: parts(t, g, "WHEEL")}, "boxed": {Boxes: parts(t, g, "WHEEL")}} {
		view, _ := product.Of(g).Cut(cut)
		wantEqual(t, name+": the axle", properties(t, view, "AXLE"), "")
		wantEqual(t, name+": the cart", properties(t, view, "CART"), "")
		wantEqual(t, name+": the rod", properties(t, view, "ROD"), "material=Steel mass=1kg volume=6.4e-07m3")
	}
	view, _ := product.Of(g).Cut(product.Cut{Hidden: parts(t, g, "DECK")})
	wantEqual(t, "an axle that is whole", properties(t, view, "AXLE"), "mass=2kg")
}

func TestMeasuresWrittenAsTextAreWithheldToo(t *testing.T) {
	top, secret := sample.TextPart{ID: 1, Number: "TOP"}, sample.TextPart{ID: 10, Number: "SECRET"}
	g := parse(t, top, secret, top.Uses(20, secret),
		stated(30, "#2", "Gross Weight", "{DESCRIPTIVE_REPRESENTATION_ITEM('','12 kg')}"),
		stated(31, "#2", "finish", "{DESCRIPTIVE_REPRESENTATION_ITEM('','matt')}"))
	view, _ := product.Of(g).Cut(product.Cut{Hidden: parts(t, g, "SECRET")})
	wantEqual(t, "properties", properties(t, view, "TOP"), "finish=matt")
	wantEqual(t, "weight", mentions(view, "12 kg"), false)
}

func TestFatesSayWhyAnInstanceWent(t *testing.T) {
	top := sample.TextPart{ID: 1, Number: "TOP", Items: []string{"#40", "#41", "#42"}}
	secret := sample.TextPart{ID: 10, Number: "SECRET"}
	g := parse(t, top, secret, top.Uses(20, secret),
		stated(30, "#2", "mass", "{MEASURE_REPRESENTATION_ITEM('',MASS_MEASURE(2.),$)}"),
		"#40=VERTEX_POINT('',#43);#41=AXIS2_PLACEMENT_3D('',#45,#44,$);#42=POLYLINE('',(#43,#45,#46));",
		"#43=CARTESIAN_POINT('',(1.,1.,1.));#44=DIRECTION('',(1.,0.,0.));#45=CARTESIAN_POINT('',(2.,2.,2.));",
		"#46=CARTESIAN_POINT('',(3.,3.,3.));#47=CARTESIAN_POINT('',(4.,4.,4.));")
	at := func(id part21.ID) int32 {
		index, _ := g.Index(id)
		return index
	}
	view, fates := product.Of(g).Cut(product.Cut{Hidden: parts(t, g, "SECRET"), HiddenInstances: []int32{at(43), at(44)}})
	for id, want := range map[part21.ID]product.Fate{
		1:  {Reason: product.Kept},
		10: {Reason: product.InHiddenPart},
		20: {Reason: product.InHiddenPart},
		30: {Reason: product.GivesAway},
		40: {Reason: product.NeedsHidden, Cause: at(43)},
		41: {Reason: product.Kept},
		42: {Reason: product.NeedsHidden, Cause: at(43)}, // a list that lost a member would mean something else
		43: {Reason: product.ByRule},
		46: {Reason: product.Unused},
		47: {Reason: product.Unused},
	} {
		wantEqual(t, fmt.Sprint("fate of #", id), fates[at(id)], want)
	}
	axes, _ := view.Get(41)
	wantEqual(t, "an optional attribute", axes.Param(2).String(), "$")
	representation, _ := view.Get(4)
	wantEqual(t, "a set", representation.Param(1).String(), "(#5,#41)")
	_, fates = product.Of(g).Cut(product.Cut{Level: product.LevelShape})
	wantEqual(t, "fate of a property", fates[at(30)].Reason, product.AboveLevel)
	_, fates = product.Of(g).Cut(product.Cut{Boxes: parts(t, g, "SECRET")})
	wantEqual(t, "fate of a box's shape", fates[at(13)].Reason, product.InBox)
}

func TestAReplacedInstanceTakesNothingOfTheOldOneAlong(t *testing.T) {
	g := parse(t, sample.TextPart{ID: 1, Items: []string{"#20"}}, "#20=VERTEX_POINT('',#21);#21=CARTESIAN_POINT('secret',(1.,1.,1.));",
		"#22=CARTESIAN_POINT('public',(0.,0.,0.));")
	index, _ := g.Index(20)
	replacement := g.At(index).WithParam(0, 1, part21.Ref(22))
	view, _ := product.Of(g).Cut(product.Cut{Replaced: map[int32]part21.Instance{index: replacement}})
	wantEqual(t, "the old point", mentions(view, "secret"), false)
	wantEqual(t, "the new point", mentions(view, "public"), true)
}

func TestHidingOneOccurrenceKeepsTheOthers(t *testing.T) {
	g := cart()
	rear, _ := g.Index(part(t, g, "AXLE").Parents[1].ID)
	view, _ := product.Of(g).Cut(product.Cut{HiddenInstances: []int32{rear}, Hidden: parts(t, g, "DECK")})
	wantEqual(t, "tree", sample.Tree(view), "CART(AXLE(ROD 2*WHEEL))")
	wantEqual(t, "extent", sample.Extent(view), "[10 -3 0] to [22 43 12]")
}

func TestAHiddenPartDoesNotStayAsAMappedItem(t *testing.T) {
	g := mappedTwice(t)
	view, _ := product.Of(g).Cut(product.Cut{Hidden: parts(t, g, "PIN")})
	wantEqual(t, "tree", sample.Tree(view), "TOP")
	wantEqual(t, "mapped items", len(ofType(view, "MAPPED_ITEM")), 0)
	wantEqual(t, "points, of which the origin stays", len(ofType(view, "CARTESIAN_POINT")), 1)
}

func TestAStatementAboutSeveralPartsLosesTheHiddenOne(t *testing.T) {
	g := parse(t, sample.TextPart{ID: 1, Number: "A"}, sample.TextPart{ID: 10, Number: "B"},
		"#20=PRODUCT_RELATED_PRODUCT_CATEGORY('part',$,(#1,#10));#21=PRODUCT_RELATED_PRODUCT_CATEGORY('weapon',$,(#10));")
	view, _ := product.Of(g).Cut(product.Cut{Hidden: parts(t, g, "B")})
	category, _ := view.Get(20)
	wantEqual(t, "products", category.Param(2).String(), "(#1)")
	wantEqual(t, "its own category", mentions(view, "weapon"), false)
}

func TestNothingIsSaidAboutABox(t *testing.T) {
	g := parse(t, sample.TextPart{ID: 1, Number: "OPEN"}, "#10=PRODUCT('BOX','','',());",
		"#11=PRODUCT_DEFINITION_FORMATION('secret revision','secret',#10);#12=PRODUCT_DEFINITION('secret','secret',#11,$);",
		"#13=PRODUCT_DEFINITION_SHAPE('secret','secret',#12);#20=PRODUCT_RELATED_PRODUCT_CATEGORY('part',$,(#1,#10));",
		"#21=PRODUCT_DEFINITION_RELATIONSHIP('','secret link','',#2,#12);")
	view, _ := product.Of(g).Cut(product.Cut{Boxes: parts(t, g, "BOX")})
	wantEqual(t, "tree", sample.Tree(view), "OPEN BOX")
	wantEqual(t, "secrets", mentions(view, "secret"), false)
	category, _ := view.Get(20)
	wantEqual(t, "products in the category", category.Param(2).String(), "(#1)")
}

func TestAHiddenShapeDoesNotComeBackThroughAListOfStyles(t *testing.T) {
	g := parse(t, sample.TextPart{ID: 1, Number: "A", Items: []string{"#20"}}, sample.TextPart{ID: 10, Number: "B", Items: []string{"#21"}},
		"#20=CARTESIAN_POINT('public',(0.,0.,0.));#21=CARTESIAN_POINT('secret',(1.,1.,1.));",
		"#30=STYLED_ITEM('',(),#20);#31=STYLED_ITEM('',(),#21);",
		"#32=MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION('',(#30,#31),$);")
	view, _ := product.Of(g).Cut(product.Cut{Hidden: parts(t, g, "B")})
	wantEqual(t, "the hidden point", mentions(view, "secret"), false)
	styles, _ := view.Get(32)
	wantEqual(t, "styles", styles.Param(1).String(), "(#30)")
}

func TestAShapeThatAHiddenPartSharesStays(t *testing.T) {
	g := parse(t, sample.TextPart{ID: 1, Number: "A"}, sample.TextPart{ID: 10, Number: "B"}, "#20=SHAPE_DEFINITION_REPRESENTATION(#12,#4);")
	view, _ := product.Of(g).Cut(product.Cut{Hidden: parts(t, g, "B")})
	wantEqual(t, "representations", len(product.Of(view).Representations(part(t, view, "A"))), 1)
}

func TestAnAssemblyThatLosesAllItsItemsCanStillBePlaced(t *testing.T) {
	top, inner := sample.TextPart{ID: 1, Number: "TOP"}, sample.TextPart{ID: 10, Number: "INNER"}
	pin := sample.TextPart{ID: 20, Number: "PIN"}
	g := parse(t, top, inner, pin, top.Places(30, inner, sample.Axes(1, 0, 0)), inner.Places(32, pin, "#40"),
		"#40=AXIS2_PLACEMENT_3D('',", sample.Point(2, 0, 0), ",$,$);")
	// Some exporters list only the children's places, and not the assembly's own origin.
	shape, _ := g.Get(13)
	g = g.Edit([]part21.Instance{shape.WithParam(0, 1, part21.List(part21.Ref(40)))}, nil)
	view, _ := product.Of(g).Cut(product.Cut{Hidden: parts(t, g, "PIN")})
	shape, _ = view.Get(13)
	wantEqual(t, "items", shape.Param(1).String(), "(#14)")
}

func TestAModelWithNoPartsIsCutByItsInstances(t *testing.T) {
	g := parse(t, "#1=NOTE(#2,#3);#2=SECRET();#3=DETAIL();#4=NOTE(#5);#5=DETAIL();#6=RING(#7);#7=RING(#6);")
	view, _ := product.Of(g).Cut(product.Cut{HiddenInstances: []int32{1}})
	var kept []part21.ID
	for _, in := range view.Instances() {
		kept = append(kept, in.ID)
	}
	wantEqual(t, "kept", fmt.Sprint(kept), "[4 5 6 7]")
	view, _ = product.Of(g).Cut(product.Cut{Level: product.LevelShape})
	wantEqual(t, "kept of its shape", view.Len(), 0)
}

// drawAssembly returns parts of which each holds some of those after it. Each has a material named after it.
func drawAssembly(t *rapid.T) *brep.Part {
	all := make([]*brep.Part, rapid.IntRange(2, 6).Draw(t, "parts"))
	for i := range all {
		all[i] = &brep.Part{Number: fmt.Sprint("P", i), Material: fmt.Sprint("alloy of P", i), Solids: sample.Block(1, 2, 3)}
		if i == 0 {
			continue
		}
		for _, parent := range rapid.SliceOfN(rapid.SampledFrom(all[:i]), 1, 3).Draw(t, "parents") {
			parent.Components = append(parent.Components, brep.Component{Part: all[i], At: brep.At(float64(i), 0, 0)})
		}
	}
	return all[0]
}

// prune removes a part from an assembly before it is written.
func prune(assembly *brep.Part, number string) {
	assembly.Components = slices.DeleteFunc(assembly.Components, func(c brep.Component) bool { return c.Part.Number == number })
	for _, c := range assembly.Components {
		prune(c.Part, number)
	}
}

func TestHidingAPartIsLikeNeverHavingHadIt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		root := drawAssembly(t)
		g := root.Graph(brep.Millimetre)
		hidden := rapid.SampledFrom(product.Of(g).Parts[1:]).Draw(t, "hidden")
		view, _ := product.Of(g).Cut(product.Cut{Hidden: []*product.Part{hidden}})
		prune(root, hidden.Number)
		want := root.Graph(brep.Millimetre)
		wantEqual(t, "tree", sample.Tree(view), sample.Tree(want))
		wantEqual(t, "extent", sample.Extent(view), sample.Extent(want))
		wantEqual(t, "points", len(ofType(view, "CARTESIAN_POINT")), len(ofType(want, "CARTESIAN_POINT")))
		wantEqual(t, "mentions it", mentions(view, hidden.Number), false)
		wantEqual(t, "dangling references", corpus.Dangling(view), 0)
	})
}
