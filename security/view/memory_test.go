package view

import (
	"testing"

	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// follow returns the view of the last version, by rules that were written for the first.
func follow(t *testing.T, rules Rules, versions ...Source) *View {
	t.Helper()
	v := newView(t, versions[0], rules)
	for i, version := range versions[1:] {
		var err error
		v, err = Follow(t.Context(), version, rules, versions[i].Graph, v.Memory)
		check(t, err)
	}
	return v
}

func withPartNumber(g *graph.Graph, from, to string) Source {
	in, _ := g.Get(product.Of(g).Find(from)[0].ID)
	in = in.WithParam(0, 0, part21.String(to)).WithParam(0, 1, part21.String(to))
	return Source{Graph: g.Edit([]part21.Instance{in}, nil)}
}

func TestAHiddenPartStaysHiddenUnderAnotherNumber(t *testing.T) {
	first := Source{Graph: sample.Bearing(sample.Options{})}
	renamed := withPartNumber(first.Graph, sample.BallPart, "SPHERE")
	exported := withPartNumber(sample.Bearing(sample.Options{Renumber: 1}), sample.BallPart, "SPHERE")
	rules, others := Rules{HideParts: []string{sample.BallPart}}, "BB-6208 BB-6208-CG BB-6208-IR BB-6208-OR"

	v := follow(t, rules, first, renamed)
	wantEqual(t, "the parts after a new number", partNumbers(v.Graph), others)
	wantEqual(t, "unsafe after a new number", v.Unsafe, false)
	wantEqual(t, "the parts after new ids as well", partNumbers(follow(t, rules, first, renamed, exported).Graph), others)
}

func TestANewNumberAndNewIDsAtOnceMakeTheViewUnsafe(t *testing.T) {
	first := Source{Graph: sample.Bearing(sample.Options{})}
	exported := withPartNumber(sample.Bearing(sample.Options{Renumber: 1}), sample.BallPart, "SPHERE")
	wantEqual(t, "unsafe", follow(t, Rules{HideParts: []string{sample.BallPart}}, first, exported).Unsafe, true)
}

func TestLosingOneOfTwoPartsOfANumberMakesTheViewUnsafe(t *testing.T) {
	first := withPartNumber(sample.Bearing(sample.Options{}), sample.CagePart, sample.BallPart)
	exported := withPartNumber(sample.Bearing(sample.Options{Renumber: 1}), sample.CagePart, "SPHERE")
	wantEqual(t, "unsafe", follow(t, Rules{HideParts: []string{sample.BallPart}}, first, exported).Unsafe, true)
}

func TestAGrantOfOnePartShowsNothingOnceNoPartHasThatNumber(t *testing.T) {
	first := Source{Graph: sample.Bearing(sample.Options{})}
	renamed := withPartNumber(first.Graph, sample.BallPart, "SPHERE")
	wantEqual(t, "the parts", partNumbers(follow(t, Rules{Parts: []string{sample.BallPart}}, first, renamed).Graph), "")
}

func TestWhatAConditionHidStaysHidden(t *testing.T) {
	v := follow(t, Rules{HideWhere: []string{"item: price > 100"}}, shop(t, bolt+axle), shop(t, bolt+"#2=ITEM('axle',90,'sale');"))
	wantInstances(t, v.Graph, bolt)
	wantEqual(t, "notes for the owner", len(v.Notes), 1)
}

func TestAViewIsUnsafeWhenSomethingNewMayBeWhatARuleLost(t *testing.T) {
	byID, byCondition := Rules{Hide: []part21.ID{2}}, Rules{HideWhere: []string{"item: price > 100"}}
	for name, test := range map[string]struct {
		rules  Rules
		next   string
		unsafe bool
	}{
		"an id is gone":                        {byID, bolt, false},
		"an id is gone, and its type is new":   {byID, bolt + "#4=ITEM('axle',900,'dear');", true},
		"an id is gone, and another type new":  {byID, bolt + "#4=REBATE(3);", false},
		"a condition matches nothing any more": {byCondition, bolt + "#4=ITEM('axle',9,'in hundreds');", true},
		"a condition matches another instance": {byCondition, bolt + "#4=ITEM('axle',950,$);#5=ITEM('nut',1,$);", false},
		"an attribute's type has a new name":   {Rules{HideAttributes: []string{"item.2"}}, "#4=ARTICLE('axle',900,'dear');", true},
	} {
		wantEqual(t, name, follow(t, test.rules, shop(t, bolt+axle), shop(t, test.next)).Unsafe, test.unsafe)
	}
}

func TestAHiddenPartStaysHiddenWhenItComesBackUnderALaterNumber(t *testing.T) {
	first := Source{Graph: sample.Bearing(sample.Options{})}
	renamed := withPartNumber(first.Graph, sample.BallPart, "SPHERE")
	again := withPartNumber(first.Graph, sample.BallPart, "GLOBE")
	exported := withPartNumber(sample.Bearing(sample.Options{Renumber: 1}), sample.BallPart, "SPHERE")
	v := follow(t, Rules{HideParts: []string{sample.BallPart}}, first, renamed, again, exported)
	wantEqual(t, "the parts", partNumbers(v.Graph), "BB-6208 BB-6208-CG BB-6208-IR BB-6208-OR")
}

func TestAViewIsUnsafeWhenANewPartMayBeTheOneThatARuleLost(t *testing.T) {
	const (
		frame   = "#1=PRODUCT('FRAME','','',());"
		unnamed = "#2=PRODUCT('','','',());"
		motor   = "#3=PRODUCT('MOTOR','','',());"
		pump    = "#4=PRODUCT('PUMP','','',());"
	)
	hidden, boxed := Rules{HideParts: []string{"MOTOR"}}, Rules{BlackBoxes: []string{"MOTOR"}}
	for name, test := range map[string]struct {
		rules  Rules
		next   string
		unsafe bool
	}{
		"no part is new":               {hidden, frame + unnamed + pump, false},
		"a known part has a new id":    {hidden, "#9=PRODUCT('FRAME','','',());", false},
		"a known id has a new number":  {hidden, "#1=PRODUCT('DRIVE','','',());", true},
		"a new part has no number":     {hidden, frame + "#9=PRODUCT('','','',());", true},
		"a black box is lost":          {boxed, frame + "#9=PRODUCT('DRIVE','','',());", true},
		"a black box has a new number": {boxed, frame + "#3=PRODUCT('DRIVE','','',());", false},
	} {
		first := Source{Graph: parse(t, frame+unnamed+motor+pump)}
		wantEqual(t, name, follow(t, test.rules, first, Source{Graph: parse(t, test.next)}).Unsafe, test.unsafe)
	}
}

func TestRulesThatStillMatchGiveNoNote(t *testing.T) {
	rules := Rules{Hide: []part21.ID{2}, HideWhere: []string{"item: price > 100"}, HideTypes: []string{"rebate"}}
	v := follow(t, rules, shop(t, bolt+axle+"#3=REBATE(3);"), shop(t, bolt+axle))
	wantEqual(t, "notes for the owner", len(v.Notes), 0)
}

func TestABlackBoxStaysShutUnderANewNumberAndThenNewIDs(t *testing.T) {
	first := Source{Graph: sample.Bearing(sample.Options{})}
	renamed := withPartNumber(first.Graph, sample.BallBearingPart, "UNIT")
	exported := withPartNumber(sample.Bearing(sample.Options{Renumber: 1}), sample.BallBearingPart, "UNIT")
	v := follow(t, Rules{BlackBoxes: []string{sample.BallBearingPart}}, first, renamed, exported)
	wantEqual(t, "the parts", partNumbers(v.Graph), "UNIT")
}
