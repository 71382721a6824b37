package view

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

const shopSchema = `SCHEMA shop;
ENTITY item; name : STRING; price : INTEGER; note : OPTIONAL STRING; DERIVE twice : INTEGER := 2 * price; END_ENTITY;
ENTITY offer; subject : item; END_ENTITY;
ENTITY rebate; percent : INTEGER; END_ENTITY;
ENTITY quote; price : INTEGER; END_ENTITY;
ENTITY deal SUBTYPE OF (item, quote); END_ENTITY;
END_SCHEMA;`

const (
	bolt  = "#1=ITEM('bolt',5,'cheap');"
	axle  = "#2=ITEM('axle',900,'dear');"
	offer = "#3=OFFER(#2);"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("got the error %v, want %v", got, want)
	}
}

func wantEqual[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func parse(t *testing.T, data string) *graph.Graph {
	t.Helper()
	file, err := part21.Read(strings.NewReader(`ISO-10303-21;HEADER;FILE_DESCRIPTION((''),'2;1');
FILE_NAME('secret project','',(''),(''),'','','');FILE_SCHEMA(('SHOP'));ENDSEC;
DATA;`+data+`ENDSEC;END-ISO-10303-21;`), part21.ReadOptions{})
	check(t, err)
	g, err := graph.New(file.Header, file.Instances)
	check(t, err)
	return g
}

func wantInstances(t *testing.T, g *graph.Graph, want string) {
	t.Helper()
	if !slices.Equal(g.Instances(), parse(t, want).Instances()) {
		t.Errorf("got %v, want %s", g.Instances(), want)
	}
}

// shop returns a version in which the first instance holds the property "cost".
func shop(t *testing.T, data string) Source {
	t.Helper()
	schemas, err := express.Compile(express.Source{Name: "shop.exp", Text: shopSchema})
	check(t, err)
	properties := map[string][]int32{"cost": {0}}
	return Source{Graph: parse(t, data), Schema: schemas[0], Property: func(name string) []int32 { return properties[name] }}
}

func newView(t *testing.T, source Source, rules Rules) *View {
	t.Helper()
	v, err := New(t.Context(), source, rules)
	check(t, err)
	return v
}

// partNumbers returns the numbers of the parts in a graph, sorted and joined by spaces.
func partNumbers(g *graph.Graph) string {
	var numbers []string
	for _, part := range product.Of(g).Parts {
		numbers = append(numbers, part.Number)
	}
	slices.Sort(numbers)
	return strings.Join(numbers, " ")
}

func TestEachRuleHidesWhatItNames(t *testing.T) {
	for name, test := range map[string]struct {
		rules Rules
		want  string
	}{
		"no rule":                       {Rules{}, bolt + axle + offer},
		"a type, and what only it uses": {Rules{HideTypes: []string{"offer"}}, bolt},
		"a type with no instance yet":   {Rules{HideTypes: []string{"rebate"}}, bolt + axle + offer},
		"an id, and what needs it":      {Rules{Hide: []part21.ID{2}}, bolt},
		"a condition":                   {Rules{HideWhere: []string{"item: price > 100"}}, bolt},
		"a property":                    {Rules{HideProperties: []string{"cost"}}, axle + offer},
		"an attribute by position":      {Rules{HideAttributes: []string{"item.3"}}, "#1=ITEM('bolt',5,$);#2=ITEM('axle',900,$);" + offer},
		"two attributes of one type": {
			Rules{HideAttributes: []string{"item.name", "item.price"}}, "#1=ITEM('',$,'cheap');#2=ITEM('',$,'dear');" + offer,
		},
	} {
		t.Run(name, func(t *testing.T) {
			wantInstances(t, newView(t, shop(t, bolt+axle+offer), test.rules).Graph, test.want)
		})
	}
}

func TestRulesOnPartsHideParts(t *testing.T) {
	source := Source{Graph: sample.Bearing(sample.Options{})}
	for name, test := range map[string]struct {
		rules Rules
		want  string
	}{
		"only a part":    {Rules{Parts: []string{"BB-6208-CG"}}, "BB-6208-CG"},
		"only two parts": {Rules{Parts: []string{"BB-6208-CG", "BB-6208-IR"}}, "BB-6208-CG BB-6208-IR"},
		"a hidden part":  {Rules{HideParts: []string{"BB-BALL-12"}}, "BB-6208 BB-6208-CG BB-6208-IR BB-6208-OR"},
		"a black box":    {Rules{BlackBoxes: []string{"BB-6208"}}, "BB-6208"},
	} {
		wantEqual(t, name, partNumbers(newView(t, source, test.rules).Graph), test.want)
	}
}

func TestAHiddenBlackBoxIsNotListed(t *testing.T) {
	source, ball := Source{Graph: sample.Bearing(sample.Options{})}, []string{sample.BallPart}
	wantEqual(t, "boxes when it is shown", len(newView(t, source, Rules{BlackBoxes: ball}).Boxes), 1)
	wantEqual(t, "boxes when it is hidden", len(newView(t, source, Rules{BlackBoxes: ball, Parts: []string{sample.CagePart}}).Boxes), 0)
}

func TestTheLevelOfStructureShowsNoGeometry(t *testing.T) {
	source := Source{Graph: sample.Bearing(sample.Options{})}
	for level, want := range map[product.Level]bool{"structure": false, "shape": true, "full": true} {
		faces := newView(t, source, Rules{Level: level}).Graph.OfType(func(name string) bool { return name == "ADVANCED_FACE" })
		wantEqual(t, "faces at the level "+string(level), len(faces) > 0, want)
	}
}

func TestARuleThatWouldHideNothingIsRefused(t *testing.T) {
	for name, test := range map[string]struct {
		rules Rules
		want  error
	}{
		"an unknown level":          {Rules{Level: "shapes"}, fault.Usage},
		"a level with no parts":     {Rules{Level: product.LevelShape}, fault.Invalid},
		"an unknown part":           {Rules{HideParts: []string{"nut"}}, fault.Invalid},
		"an unknown type":           {Rules{HideTypes: []string{"iten"}}, fault.Invalid},
		"an unknown attribute":      {Rules{HideAttributes: []string{"item.prize"}}, fault.Invalid},
		"an attribute of no type":   {Rules{HideAttributes: []string{"iten.price"}}, fault.Invalid},
		"a derived attribute":       {Rules{HideAttributes: []string{"item.twice"}}, fault.Invalid},
		"a position before 1":       {Rules{HideAttributes: []string{"item.0"}}, fault.Invalid},
		"a position past the last":  {Rules{HideAttributes: []string{"item.4"}}, fault.Invalid},
		"an unknown property":       {Rules{HideProperties: []string{"mass"}}, fault.Invalid},
		"an unknown id":             {Rules{Hide: []part21.ID{9}}, fault.Invalid},
		"a condition that none has": {Rules{HideWhere: []string{"item: price < 0"}}, fault.Invalid},
		"a condition with no type":  {Rules{HideWhere: []string{"price > 0"}}, fault.Usage},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := New(t.Context(), shop(t, bolt+axle+offer), test.rules)
			wantError(t, err, test.want)
		})
	}
}

func TestAConditionThatCannotBeTestedGivesNoView(t *testing.T) {
	source := shop(t, bolt+axle)
	if _, err := Follow(t.Context(), source, Rules{HideWhere: []string{"item: price >"}}, source.Graph, nil); err == nil {
		t.Error("a condition that does not parse gave a view")
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	long := Rules{HideWhere: []string{"item: SIZEOF(QUERY(n <* [1:100000] | n > price)) = 0"}}
	_, err := Follow(cancelled, source, long, source.Graph, nil)
	wantError(t, err, context.Canceled)
}

func TestAPartialViewKeepsOnlyTheSchemaAndItsOwnReferencesOfTheHeader(t *testing.T) {
	source := shop(t, bolt)
	shown := part21.Reference{Name: part21.Name("@10"), URI: "shown.stp"}
	hidden := part21.Reference{Name: part21.Name("@11"), URI: "hidden.stp"}
	header := source.Graph.Header()
	header.References = []part21.Reference{shown, hidden}
	source.Graph = source.Graph.WithHeader(header).Edit([]part21.Instance{
		part21.NewInstance(2, "REBATE", shown.Name), part21.NewInstance(3, "REBATE", hidden.Name),
	}, nil)

	got := newView(t, source, Rules{Hide: []part21.ID{3}}).Graph.Header()
	wantEqual(t, "the file's name is shown", strings.Contains(got.Encoded(), "secret project"), false)
	wantEqual(t, "the schemas", strings.Join(got.Schemas(), " "), "SHOP")
	if !slices.Equal(got.References, []part21.Reference{shown}) {
		t.Errorf("got the references %v, want only %v", got.References, shown)
	}
}

func TestWithNoSchemaARuleNamesOnlyWhatTheModelHolds(t *testing.T) {
	source := Source{Graph: parse(t, bolt+axle+offer)}
	wantInstances(t, newView(t, source, Rules{HideTypes: []string{"offer"}}).Graph, bolt)
	for _, rules := range []Rules{{HideTypes: []string{"rebate"}}, {HideAttributes: []string{"item.price"}}} {
		_, err := New(t.Context(), source, rules)
		wantError(t, err, fault.Invalid)
	}
}

func TestTheFullLevelAloneLeavesNothingOut(t *testing.T) {
	source := shop(t, bolt)
	for _, level := range []product.Level{"", "full"} {
		wantEqual(t, "the view at the level "+string(level), newView(t, source, Rules{Level: level}).Graph, source.Graph)
	}
}

func TestOfTwoInheritedAttributesOfOneNameTheNamedOneIsHidden(t *testing.T) {
	for attribute, want := range map[string]string{"item.price": "#1=DEAL('nut',$,'',2);", "quote.price": "#1=DEAL('nut',1,'',$);"} {
		wantInstances(t, newView(t, shop(t, "#1=DEAL('nut',1,'',2);"), Rules{HideAttributes: []string{attribute}}).Graph, want)
	}
}
