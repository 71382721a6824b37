package product_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

type failer interface {
	Helper()
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
}

func wantEqual[T comparable](t failer, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func cart() *graph.Graph { return sample.NewCart().Root.Graph(brep.Millimetre) }

func parse(t *testing.T, pieces ...any) *graph.Graph {
	t.Helper()
	return corpus.Parse(t, sample.Unnest(fmt.Sprint(pieces...)))
}

func part(t failer, g *graph.Graph, number string) *product.Part {
	t.Helper()
	found := product.Of(g).Find(number)
	if len(found) != 1 {
		t.Fatalf("%d parts have the number %s", len(found), number)
	}
	return found[0]
}

func labels(parts map[*product.Part]bool) string {
	var all []string
	for p := range parts {
		all = append(all, p.Label())
	}
	slices.Sort(all)
	return strings.Join(all, " ")
}

// properties spells what a part states, such as "material=Oak mass=3kg".
func properties(t failer, g *graph.Graph, number string) string {
	t.Helper()
	var all []string
	for _, p := range product.Of(g).Properties(part(t, g, number)) {
		value := p.Value.Text()
		if amount, ok := p.Value.Float(); ok {
			value = fmt.Sprintf("%.5g", amount)
		}
		all = append(all, p.Name+"="+value+p.Unit)
	}
	return strings.Join(all, " ")
}

func ofType(g *graph.Graph, name string) []int32 {
	return g.OfType(func(other string) bool { return other == name })
}

func TestAnAssemblyIsReadAsATree(t *testing.T) {
	g := cart()
	wantEqual(t, "tree", sample.Tree(g), "CART(DECK 2*AXLE(ROD 2*WHEEL))")
	wantEqual(t, "products", product.Count(g), 5)
	wantEqual(t, "occurrences", len(product.Of(g).Occurrences), 6)
	wantEqual(t, "below the axle", labels(product.Below(part(t, g, "AXLE"))), "AXLE ROD WHEEL")
	wantEqual(t, "above the wheel", labels(product.Above(part(t, g, "WHEEL"))), "AXLE CART WHEEL")
	wantEqual(t, "name", part(t, g, "WHEEL").Name, "Wheel")
	wantEqual(t, "description", part(t, g, "WHEEL").Description, "Cast in one piece")
}

func TestPartsAreFoundByNumberOrID(t *testing.T) {
	s := product.Of(parse(t, "#1=PRODUCT('A','','',());#2=PRODUCT('A','','',());#3=PRODUCT(' ','','',());",
		"#4=PRODUCT('#9','','',());#5=APPLICATION_CONTEXT('');"))
	for name, want := range map[string][]part21.ID{"A": {1, 2}, "#2": {2}, "#9": {4}, "#5": nil, "a": nil} {
		var got []part21.ID
		for _, p := range s.Find(name) {
			got = append(got, p.ID)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
	wantEqual(t, "label of a part with no number", s.Part(3).Label(), "#3")
}

func TestQuantitiesAddUpByPartAndUnit(t *testing.T) {
	loom, wire := sample.TextPart{ID: 1, Number: "LOOM"}, sample.TextPart{ID: 10, Number: "WIRE"}
	quantified := func(id int, amount, unit string) string {
		return fmt.Sprintf("#%d=QUANTIFIED_ASSEMBLY_COMPONENT_USAGE('','','',#2,#11,$,{MEASURE_WITH_UNIT(%s,%s)});", id, amount, unit)
	}
	g := parse(t, loom, wire, loom.Uses(20, wire),
		quantified(21, "LENGTH_MEASURE(1.5)", sample.Metre),
		quantified(22, "COUNT_MEASURE(3.)", "{CONTEXT_DEPENDENT_UNIT($,'Each')}"),
		quantified(23, "LENGTH_MEASURE(2.)", sample.Metre),
		// These repeat another occurrence, or lead nowhere.
		"#24=SPECIFIED_HIGHER_USAGE_OCCURRENCE('','','',#2,#11,$,#20,#20);#25=PROMISSORY_USAGE_OCCURRENCE('','','',#2,#11,$);",
		"#26=NEXT_ASSEMBLY_USAGE_OCCURRENCE('','','',#2,#999,$);")
	want := []product.Line{{Part: part(t, g, "WIRE"), Quantity: 4}, {Part: part(t, g, "WIRE"), Quantity: 3.5, Unit: "m"}}
	if got := part(t, g, "LOOM").Lines(); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestACircleOfAssembliesHasOneRoot(t *testing.T) {
	a, b, c := sample.TextPart{ID: 1, Number: "A"}, sample.TextPart{ID: 10, Number: "B"}, sample.TextPart{ID: 20, Number: "C"}
	g := parse(t, a, b, c, a.Uses(30, b), b.Uses(31, a))
	if got := product.Of(g).Roots(); !slices.Equal(got, []*product.Part{part(t, g, "C"), part(t, g, "A")}) {
		t.Errorf("got %v, want C and A", got)
	}
}

func TestPropertiesComeOutInSIUnits(t *testing.T) {
	for _, unit := range []brep.Unit{brep.Millimetre, brep.Inch} {
		wantEqual(t, "deck", properties(t, sample.NewCart().Root.Graph(unit), "DECK"), "material=Oak mass=3kg volume=2e-05m3")
	}
}

// stated returns a property of an instance. It takes one id.
func stated(id int, subject, name, item string) string {
	return fmt.Sprintf("#%d=PROPERTY_DEFINITION_REPRESENTATION({PROPERTY_DEFINITION('%s','',%s)},{REPRESENTATION('',(%s),$)});",
		id, name, subject, item)
}

func TestPropertiesAreReadAsExportersWriteThem(t *testing.T) {
	const gram = "{(MASS_UNIT()NAMED_UNIT(*)SI_UNIT($,.GRAM.))}"
	const pound = "{(CONVERSION_BASED_UNIT('POUND',{MASS_MEASURE_WITH_UNIT(MASS_MEASURE(453.6)," + gram + ")})MASS_UNIT()NAMED_UNIT(*))}"
	const density = "{DERIVED_UNIT(({DERIVED_UNIT_ELEMENT(" + gram + ",1.)},{DERIVED_UNIT_ELEMENT({SI_UNIT(*,.CENTI.,.METRE.)},-3.)}))}"
	const selfDefined = "#30=(CONVERSION_BASED_UNIT('X',{MEASURE_WITH_UNIT(NUMERIC_MEASURE(2.),#30)})NAMED_UNIT(*));"
	measured := func(subject, name, unit string) string {
		return stated(20, subject, name, "{MEASURE_REPRESENTATION_ITEM('',NUMERIC_MEASURE(2.),"+unit+")}")
	}
	for _, c := range []struct{ text, want string }{
		{measured("#2", "Weight", gram), "mass=0.002kg"},
		{measured("#2", "net mass", pound), "mass=0.9072kg"},
		{measured("#2", "Pay-load", gram), "pay_load=0.002kg"},
		{measured("#2", "mean density", density), "density=2000kg/m3"},
		{measured("#3", "surface area", "{SI_UNIT(*,.MILLI.,.SQUARE_METRE.)}"), "area=2e-06m2"},
		{measured("{SHAPE_ASPECT('','',#3,.F.)}", "Bore", sample.Inch), "bore=0.0508m"},
		{measured("#2", "load", "{SI_UNIT(*,.KILO.,.NEWTON.)}"), "load=2knewton"},
		{measured("#2", "loop", "#30") + selfDefined, "loop=2x"},
		{stated(20, "#2", "Surface Finish", "{DESCRIPTIVE_REPRESENTATION_ITEM('','matt')}"), "surface_finish=matt"},
		{stated(20, "#2", "centroid", sample.Point(1, 2, 3)), ""},
		{"#20=MATERIAL_DESIGNATION('Brass',(#2));", "material=Brass"},
		{sample.TextPart{ID: 10, Number: "S355"}.String() + "#20=MAKE_FROM_USAGE_OPTION('','','',#2,#11,1,'',$);", "material=S355"},
	} {
		wantEqual(t, "properties", properties(t, parse(t, sample.TextPart{ID: 1, Number: "P"}, c.text), "P"), c.want)
	}
}

func TestARepresentationHasItsOwnUnits(t *testing.T) {
	for want, units := range map[string][]string{
		"25.4 0.017453": {sample.Degree, sample.Inch},
		"1000 1":        {sample.Metre, sample.Radian},
		"1 1":           {},
	} {
		g := parse(t, sample.TextPart{ID: 1, Units: units})
		representation, _ := g.Index(4)
		millimetres, radians := product.Of(g).Units(representation)
		wantEqual(t, "units", fmt.Sprintf("%.5g %.5g", millimetres, radians), want)
	}
}

func TestAPartsShapeIncludesRelatedRepresentationsButNotOtherParts(t *testing.T) {
	g := parse(t, sample.TextPart{ID: 1, Number: "A"}, sample.TextPart{ID: 10, Number: "B"},
		"#20=SHAPE_REPRESENTATION('',(),$);#21=SHAPE_REPRESENTATION('',(),$);",
		"#30=SHAPE_REPRESENTATION_RELATIONSHIP('','',#4,#20);#31=SHAPE_REPRESENTATION_RELATIONSHIP('','',#21,#20);",
		"#32=SHAPE_REPRESENTATION_RELATIONSHIP('','',#4,#13);")
	var got []part21.ID
	for _, index := range product.Of(g).Representations(part(t, g, "A")) {
		got = append(got, g.At(index).ID)
	}
	wantEqual(t, "representations", fmt.Sprint(got), "[4 20 21]")
}

// mappedTwice is an assembly that places one part by two mapped items. The first occurrence names the second item.
func mappedTwice(t *testing.T) *graph.Graph {
	t.Helper()
	top, pin := sample.TextPart{ID: 1, Number: "TOP", Items: []string{"#31", "#32"}}, sample.TextPart{ID: 10, Number: "PIN"}
	return parse(t, top, pin, top.Uses(20, pin), top.Uses(21, pin), "#30=REPRESENTATION_MAP(#14,#13);",
		"#31=MAPPED_ITEM('',#30,", sample.Axes(1, 0, 0), ");#32=MAPPED_ITEM('',#30,", sample.Axes(2, 0, 0), ");",
		"#33=SHAPE_DEFINITION_REPRESENTATION({PRODUCT_DEFINITION_SHAPE('','',#20)},{SHAPE_REPRESENTATION('',(#32),$)});")
}

func TestEachOccurrenceGetsAMappedItemOfItsOwn(t *testing.T) {
	g := mappedTwice(t)
	var got []part21.ID
	for _, placement := range product.Of(g).Placements(part(t, g, "TOP")) {
		got = append(got, g.At(placement.Mapped).ID)
	}
	wantEqual(t, "mapped items", fmt.Sprint(got), "[32 31]")
}

func TestEachInstanceHasItsOwnerAndAspect(t *testing.T) {
	g := cart()
	s := product.Of(g)
	for _, c := range []struct {
		entity, owners string
		aspect         product.Aspect
		content        bool
	}{
		{"PRODUCT_DEFINITION", "AXLE CART DECK ROD WHEEL", product.Identity, false},
		{"ADVANCED_FACE", "DECK ROD WHEEL", product.Shape, true},
		{"ITEM_DEFINED_TRANSFORMATION", "AXLE DECK ROD WHEEL", product.Place, false},
		{"STYLED_ITEM", "DECK WHEEL", product.Properties, false},
		{"DESCRIPTIVE_REPRESENTATION_ITEM", "DECK ROD WHEEL", product.Properties, true},
		{"PRODUCT_CONTEXT", "", product.Properties, true},
	} {
		owners := map[*product.Part]bool{}
		for _, index := range ofType(g, c.entity) {
			owner, aspect := s.Owner(index)
			if owner != nil {
				owners[owner] = true
			}
			wantEqual(t, c.entity+" aspect", aspect, c.aspect)
			wantEqual(t, c.entity+" is content", s.IsContent(index), c.content)
			wantEqual(t, c.entity+" has an occurrence", s.OccurrenceOf(index) != nil, c.aspect == product.Place)
		}
		wantEqual(t, c.entity+" owners", labels(owners), c.owners)
	}
}

func TestOnlyAnEmptyPartStandsForAFile(t *testing.T) {
	empty := sample.TextPart{ID: 1, Number: "EMPTY"}
	shaped := sample.TextPart{ID: 10, Number: "SHAPED", Items: []string{sample.Point(0, 0, 0)}}
	assembly := sample.TextPart{ID: 20, Number: "ASSEMBLY"}
	g := parse(t, empty, shaped, assembly, assembly.Uses(30, empty),
		empty.InFile(40, "a.stp"), empty.InFile(42, "a.stp"),
		shaped.InFile(44, "b.stp"), assembly.InFile(46, "c.stp"), empty.InFile(48, " "))
	found := product.Of(g).Externals()
	if len(found) != 1 {
		t.Fatalf("got %+v, want one", found)
	}
	wantEqual(t, "part", found[0].Part.Number, "EMPTY")
	wantEqual(t, "names", fmt.Sprint(found[0].Names), "[a.stp]")
	wantEqual(t, "documents", fmt.Sprint(found[0].Documents), "[40 42]")
}
