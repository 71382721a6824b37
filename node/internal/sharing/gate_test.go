package sharing_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/read"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/geometry/plane"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/security/view"
)

const secret = 41.73

func frame() *thing { return block("FRAME", 20) }
func rotor() *thing { return block("ROTOR", secret) }
func drive() *thing { return assembly("DRIVE", rotor(), block("CASE", 70)) }

func boxing(parts ...string) api.Terms { return api.Terms{Rules: api.Rules{BlackBoxes: parts}} }
func only(parts ...string) api.Terms   { return api.Terms{Rules: api.Rules{Parts: parts}} }

func TestWhatIsKnownToBeHiddenStaysHiddenAndTheVersionFlows(t *testing.T) {
	for name, test := range map[string]struct {
		terms       api.Terms
		first, next *graph.Graph
		want        string
	}{
		"a new number":                  {hiding("ROTOR"), top(frame(), rotor()), top(frame(), block("R2", secret)), "FRAME TOP"},
		"a child leaves":                {hiding("DRIVE"), top(frame(), drive()), top(frame(), rotor()), "FRAME TOP"},
		"a child leaves and is resized": {hiding("DRIVE"), top(frame(), drive()), top(frame(), block("ROTOR", 55)), "FRAME TOP"},
		"a box is dissolved":            {boxing("DRIVE"), top(frame(), drive()), top(frame(), rotor(), block("CASE", 70)), "FRAME TOP"},
		"a box has a new number": {
			boxing("DRIVE"), top(frame(), drive()), top(frame(), assembly("UNIT", drive().children...)), "FRAME TOP UNIT",
		},
		"a part enters the selection": {
			only("BODY"), top(assembly("BODY", frame()), rotor()), top(assembly("BODY", frame(), rotor())), "BODY FRAME",
		},
		"another part takes the selection's number": {
			only("FRAME"), top(frame(), rotor()), top(block("BASE", 20), block("FRAME", secret)), "BASE",
		},
		"a child leaves what a condition hid": {
			api.Terms{Rules: api.Rules{HideWhere: []string{"product: id = 'DRIVE'"}}},
			top(frame(), drive()), top(frame(), assembly("DRIVE", block("CASE", 70)), rotor()), "FRAME TOP",
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := share(t, test.first, test.terms)
			s.commit("", test.next)
			s.wantServed(test.want)
			testnode.WantEqual(t, "the secret is shown", hasLength(s.seen("m").Graph(), secret), false)
		})
	}
}

func TestTheOwnerHearsOnceThatAPartStaysHiddenAndCanShowIt(t *testing.T) {
	s := share(t, top(frame(), drive()), hiding("DRIVE"))
	moved := func(length float64) *graph.Graph {
		return top(block("FRAME", length), assembly("DRIVE", block("CASE", 70)), rotor())
	}
	testnode.WantEqual(t, "the warning", s.commit("", moved(21)),
		"the grant of m to beta: ROTOR stays hidden, since --hide-part DRIVE hid it before")
	testnode.WantEqual(t, "the next warning", s.commit("", moved(22)), "")

	own, err := s.acme.Models.OwnSnapshot(t.Context(), "m")
	testkit.Check(t, err)
	request := api.ExplainRequest{Partner: "beta", Ref: "m", ID: product.Of(own.Graph()).Find("ROTOR")[0].ID}
	why, err := s.acme.Sharing.Explain(t.Context(), testnode.PlainCall(), request)
	testkit.Check(t, err)
	testnode.WantEqual(t, "the rule that explains it", why.Rule, "--hide-part DRIVE")

	_, err = s.approve(api.ApproveRequest{Parts: []string{"CASE"}})
	testnode.WantFault(t, err, fault.Conflict, "CASE is hidden by --hide-part DRIVE")
	s.mustApprove(api.ApproveRequest{Parts: []string{"ROTOR"}})
	s.wantServed("FRAME ROTOR TOP")
	s.commit("", moved(23))
	s.wantServed("FRAME ROTOR TOP")
	testnode.WantEqual(t, "the version before", s.parts("m@2"), "FRAME TOP")
}

// withBodies returns a model whose one part, FRAME, has more blocks than its own.
func withBodies(lengths ...float64) *graph.Graph {
	root := assembly("TOP", frame()).part()
	for _, length := range lengths {
		part := root.Components[0].Part
		part.Solids = append(part.Solids, block("", length).part().Solids...)
	}
	return root.Graph(brep.Millimetre)
}

func TestWhatMayBeHiddenHoldsTheVersionBack(t *testing.T) {
	without, inInches := top(frame()), assembly("TOP", frame(), block("R2", secret)).graph(brep.Inch)
	for name, test := range map[string]struct {
		later []*graph.Graph
		words string
	}{
		"it is back in inches":       {[]*graph.Graph{without, sample.Rewrite(inInches, 1)}, "R2 has the shape of ROTOR"},
		"it is back, then resized":   {[]*graph.Graph{without, inInches, top(frame(), block("R2", 55))}, "R2 has the shape of ROTOR"},
		"a copy is made":             {[]*graph.Graph{top(frame(), drive(), block("R2", secret))}, "R2 has the shape of ROTOR"},
		"it is a shown part's body":  {[]*graph.Graph{without, withBodies(secret)}, "FRAME has the shape of ROTOR"},
		"its number comes back":      {[]*graph.Graph{without, top(frame(), block("ROTOR", 55))}, "the number of one"},
		"it is renamed and reshaped": {[]*graph.Graph{top(frame(), assembly("UNIT", block("R2", 55)))}, "is gone, and the new part"},
		"a shown part grows like it": {[]*graph.Graph{top(block("FRAME", secret+0.2))}, "FRAME has become like it"},
		"its name comes back":        {[]*graph.Graph{without, top(&thing{number: "FRAME", name: "rotor", length: 20})}, "has a name"},
	} {
		t.Run(name, func(t *testing.T) {
			s := share(t, top(frame(), drive()), hiding("DRIVE"))
			for _, g := range test.later {
				s.commit("", g)
			}
			s.wantHeld(test.words)
			testnode.WantEqual(t, "the parts", s.parts("m"), "FRAME TOP")
			testnode.WantEqual(t, "the secret is shown", hasLength(s.seen("m").Graph(), secret), false)
		})
	}
}

func TestAnEditedPartIsKnownByItsFaces(t *testing.T) {
	notched := func(number string, depth float64) *graph.Graph {
		root := assembly("TOP", frame()).part()
		outline := plane.Polygon(plane.Pt(0, 0), plane.Pt(90, 0), plane.Pt(90, 30), plane.Pt(60, 30), plane.Pt(60, 40),
			plane.Pt(30, 40), plane.Pt(30, 50), plane.Pt(15, depth), plane.Pt(0, 50))
		solid, err := brep.Extrude(outline, 7)
		testkit.Check(t, err)
		part := &brep.Part{Number: number, Solids: []*brep.Solid{solid}}
		root.Components = append(root.Components, brep.Component{Part: part, At: brep.At(0, 0, 0)})
		return root.Graph(brep.Millimetre)
	}
	s := share(t, notched("CAM", 45), hiding("CAM"))
	s.commit("", top(frame()))
	s.commit("", notched("LEVER", 20))
	s.wantHeld("LEVER has many faces of CAM")
}

func TestTheTwinOfAHiddenPartIsNoSecret(t *testing.T) {
	twins := func(length float64, more ...*thing) *thing {
		shown := block("SCREW", length)
		shown.place = 3
		return assembly("TOP", append(more, shown, assembly("DRIVE", block("BOLT", length)))...)
	}
	s := share(t, twins(30).graph(brep.Millimetre), hiding("DRIVE"))
	s.commit("", sample.Rewrite(twins(30).graph(brep.Inch), 1))
	s.wantServed("SCREW TOP")
	s.commit("", twins(35).graph(brep.Millimetre))
	s.wantServed("SCREW TOP")
	s.commit("", twins(35, block("STUD", 35)).graph(brep.Millimetre))
	s.wantServed("SCREW STUD TOP")
}

func TestAHiddenPartIsKnownBesideAShownOneThatIsNearlyLikeIt(t *testing.T) {
	near := func(more ...*thing) *thing { return assembly("TOP", append(more, block("PLAIN", secret+0.01))...) }
	s := share(t, near(rotor()).graph(brep.Millimetre), hiding("ROTOR"))
	s.commit("", near().graph(brep.Inch))
	s.wantServed("PLAIN TOP")
	s.commit("", sample.Rewrite(near(block("R2", secret)).graph(brep.Inch), 1))
	s.wantHeld("R2 has the shape of ROTOR")
}

func TestABranchCannotDisguiseAHiddenPart(t *testing.T) {
	s := share(t, top(frame(), assembly("DRIVE", block("CASE", 70))), hiding("DRIVE"))
	s.commit("idea", top(frame(), drive()))
	s.commit("idea", top(frame(), assembly("DRIVE", block("CASE", 70)), block("ROTOR", 55)))
	s.merge(api.MergeRequest{Branch: "idea"})
	s.wantServed("FRAME TOP")
}

func TestABranchDoesNotHideWhatMainShows(t *testing.T) {
	s := share(t, top(frame(), drive()), hiding("DRIVE"))
	s.commit("idea", top(assembly("DRIVE", rotor(), frame())))
	s.commit("", top(block("FRAME", 21), drive()))
	s.wantServed("FRAME TOP")
}

func TestAHiddenValueThatComesBackHoldsTheVersion(t *testing.T) {
	const (
		point  = "#1=CARTESIAN_POINT('origin',(0.,0.,0.));"
		note   = "#2=DESCRIPTIVE_REPRESENTATION_ITEM('note','Quench in oil');"
		circle = "#3=CIRCLE('',$,12.3456);"
	)
	byID := func(id part21.ID) api.Rules { return api.Rules{Hide: []part21.ID{id}} }
	byType := api.Rules{HideTypes: []string{"descriptive_representation_item"}}
	blanked := api.Rules{HideAttributes: []string{"descriptive_representation_item.description"}}
	for name, test := range map[string]struct {
		rules api.Rules
		last  string
		held  bool
	}{
		"the note":                {byID(2), note, true},
		"its text, elsewhere":     {byID(2), "#9=TEXT_LITERAL('','quench in oil ',$,'',.RIGHT.,$);", true},
		"another note":            {byID(2), "#9=DESCRIPTIVE_REPRESENTATION_ITEM('note','Paint');", false},
		"the radius":              {byID(3), "#9=CIRCLE('bore',$,12.3456);", true},
		"that number, of no bore": {byID(3), "#9=VECTOR('',$,12.3456);", false},
		"a blanked text":          {blanked, "#9=DESCRIPTIVE_REPRESENTATION_ITEM('Quench in oil','x');", true},
		"the text of a type":      {byType, "#9=CIRCLE('Quench in oil',$,1.);", true},
	} {
		t.Run(name, func(t *testing.T) {
			s := share(t, corpus.Parse(t, point+note+circle), api.Terms{Rules: test.rules})
			s.commit("", corpus.Parse(t, point))
			testnode.WantEqual(t, "held while it is gone", s.heldBack(), "")
			s.commit("", corpus.Parse(t, point+test.last))
			testnode.WantEqual(t, "held: "+s.heldBack(), s.heldBack() != "", test.held)
		})
	}
}

func TestAnInstanceThatIsHiddenByIDCannotBeReplacedUnnoticed(t *testing.T) {
	s := share(t, corpus.Parse(t, "#1=VECTOR('',$,1.);#2=CIRCLE('',$,5.);"), api.Terms{Rules: api.Rules{Hide: []part21.ID{2}}})
	_, err := s.acme.Models.Commit(t.Context(), testnode.PlainCall(), exactly(corpus.Parse(t, "#1=VECTOR('',$,1.);#3=CIRCLE('',$,6.);")))
	testkit.Check(t, err)
	s.wantHeld("the new instance #3 may be what it hid")
}

func TestARuleThatLosesItsTypeHoldsTheVersion(t *testing.T) {
	s := share(t, corpus.Parse(t, "#1=ITEM('axle',900);"), api.Terms{Rules: api.Rules{HideAttributes: []string{"item.2"}}})
	_, err := s.acme.Models.Commit(t.Context(), testnode.PlainCall(), exactly(corpus.Parse(t, "#2=ARTICLE('axle',900);")))
	testkit.Check(t, err)
	s.wantHeld("--hide-attribute item.2 no longer matches anything")
}

func TestARoundNumberThatAConditionHidIsNoSecretElsewhere(t *testing.T) {
	const cells = "#1=DIRECTION('price',(1.,0.));#2=DIRECTION('length',(0.,1.));#3=VECTOR('',#1,12.);"
	s := share(t, corpus.Parse(t, cells), api.Terms{Rules: api.Rules{HideWhere: []string{"vector: orientation.name = 'price'"}}})
	s.commit("", corpus.Parse(t, cells+"#4=VECTOR('',#2,12.);"))
	testnode.WantEqual(t, "the reason to hold back", s.heldBack(), "")
}

func TestATypeThatNoSchemaHasGetsAWarning(t *testing.T) {
	s := share(t, corpus.Parse(t, "#1=ITEM('axle');#2=CIRCLE('',$,5.);"), api.Terms{})
	terms := api.Terms{GrantID: api.GrantID{Partner: "beta", Model: "m"}, Rules: api.Rules{HideTypes: []string{"circle", "item"}}}
	warnings := s.warningsOf(func(call *op.Call) error {
		_, err := s.acme.Sharing.Grant(t.Context(), call, api.GrantRequest{Terms: terms})
		return err
	})
	testnode.WantEqual(t, "the warnings", warnings,
		"no schema of m has item, so --hide-type hides none of its subtypes: run 'stepmesh schema add'")
}

func TestWhatAConditionOnceHidStaysHidden(t *testing.T) {
	terms := api.Terms{Rules: api.Rules{HideWhere: []string{"circle: radius > 4"}}}
	s := share(t, corpus.Parse(t, "#1=VECTOR('',$,1.);#2=CIRCLE('',$,5.);"), terms)
	_, err := s.acme.Models.Commit(t.Context(), testnode.PlainCall(), exactly(corpus.Parse(t, "#1=VECTOR('',$,2.);#2=CIRCLE('',$,3.);")))
	testkit.Check(t, err)
	testnode.WantEqual(t, "the version", s.seen("m").Version.Number, 2)
	testnode.WantEqual(t, "the instances", s.seen("m").Graph().Len(), 1)
}

// importAs imports a graph from a file called m.stp, and returns the warnings.
func (s shared) importAs(model string, g *graph.Graph) string {
	s.t.Helper()
	var file strings.Builder
	testkit.Check(s.t, read.WriteStep(&file, g))
	return s.warningsOf(func(call *op.Call) error {
		call.Files = fstest.MapFS{"m.stp": {Data: []byte(file.String())}}
		_, err := s.acme.Models.Import(s.t.Context(), call, api.ImportRequest{StepFile: api.StepFile{File: "m.stp"}, Model: model})
		return err
	})
}

func TestAnotherDesignInAFileOfTheSameNameIsHeldBack(t *testing.T) {
	unnamed := func(lengths ...float64) *graph.Graph {
		root := assembly("Assembly1")
		for i, length := range lengths {
			root.children = append(root.children, block(fmt.Sprint("Part ", i+1), length))
		}
		return root.graph(brep.Millimetre)
	}
	pump := func(length float64) *graph.Graph {
		return assembly("PUMP", block("VANE", length)).graph(brep.Millimetre)
	}
	for name, test := range map[string]struct{ first, other, revised *graph.Graph }{
		"with its own numbers": {top(frame()), pump(secret), pump(secret + 5)},
		"with default names":   {unnamed(20), unnamed(secret), unnamed(secret + 5)},
		"with no parts":        {top(frame()), testnode.NamedPoint("a"), testnode.NamedPoint("b")},
	} {
		t.Run(name, func(t *testing.T) {
			s := share(t, test.first, api.Terms{})
			if warnings := s.importAs("", test.other); !strings.Contains(warnings, "m.stp shares no part with m@1") {
				t.Errorf("got the warnings %q", warnings)
			}
			s.wantHeld("shares no part")
			s.importAs("m", test.revised)
			s.wantHeld("shares no part")
			s.revert("m@1")
			testnode.WantEqual(t, "the history", s.history(), []int{1, 4})
		})
	}
	t.Run("with --as it only warns", func(t *testing.T) {
		s := share(t, top(frame()), api.Terms{})
		testnode.WantEqual(t, "it warns", strings.Contains(s.importAs("m", pump(secret)), "shares no part"), true)
		s.wantServed("PUMP VANE")
	})
	t.Run("one shape in common is a revision", func(t *testing.T) {
		s := share(t, unnamed(20, 30), api.Terms{})
		testnode.WantEqual(t, "the warnings", s.importAs("", unnamed(20, 35)), "")
		testnode.WantEqual(t, "the history", s.history(), []int{1, 2})
	})
	t.Run("a grant that is renewed later", func(t *testing.T) {
		s := share(t, top(frame()), api.Terms{Expires: "1d"})
		testkit.Check(t, s.acme.Sharing.Expire(s.beta.Mesh.Self(), "m"))
		s.importAs("", pump(secret))
		s.regrant(api.Terms{Expires: "1d"})
		s.wantHeld("shares no part")
	})
}

func TestAGrantOfTheFirstReleaseGetsItsLedgerFromTheStoredVersions(t *testing.T) {
	for name, history := range map[string]bool{"from its version on": false, "with history": true} {
		t.Run(name, func(t *testing.T) {
			terms := hiding("DRIVE")
			terms.History = history
			s := share(t, top(frame(), assembly("DRIVE", block("CASE", 70))), terms)
			s.commit("", top(block("FRAME", 21), drive()))
			s.commit("", top(block("FRAME", 22), assembly("DRIVE", block("CASE", 70))))
			testkit.Check(t, s.acme.Sharing.StoreAsReleased(s.beta.Mesh.Self(), "m", 3, nil))

			s.commit("", top(block("FRAME", 23), block("BOLT", 5), assembly("DRIVE", block("CASE", 70))))
			s.wantServed("BOLT FRAME TOP")
			testnode.WantEqual(t, "what the release kept", s.acme.RowsIn("view-memories"), 0)
			s.commit("", top(block("FRAME", 23), block("R2", secret), assembly("DRIVE", block("CASE", 70))))
			s.wantHeld("R2 has the shape of ROTOR")
		})
	}
}

func TestWhatTheFirstReleaseRememberedOfARemovedVersionStaysHidden(t *testing.T) {
	s := share(t, top(frame(), rotor()), hiding("ROTOR"))
	own, err := s.acme.Models.OwnSnapshot(t.Context(), "m")
	testkit.Check(t, err)
	s.commit("", top(block("FRAME", 21), block("R2", secret)))
	s.acme.RemoveRef("m@1")
	matched := view.Memory{"--hide-part ROTOR": {IDs: []part21.ID{product.Of(own.Graph()).Find("ROTOR")[0].ID}}}
	testkit.Check(t, s.acme.Sharing.StoreAsReleased(s.beta.Mesh.Self(), "m", 2, matched))
	s.commit("", top(block("FRAME", 22), block("R2", secret)))
	s.wantServed("FRAME TOP")
}

func TestTheGateAloneHoldsWhatTheLedgerKnowsByID(t *testing.T) {
	unnamed := func(length float64) *thing { return block("SOLID", length) }
	s := share(t, top(frame(), assembly("DRIVE", assembly("Assembly1", unnamed(secret)))), hiding("DRIVE"))
	s.acme.Sharing.LeaveItToTheGate()
	s.commit("", top(frame(), assembly("DRIVE"), assembly("Assembly1", unnamed(secret))))
	s.wantHeld("Assembly1 is a part that --hide-part DRIVE hid")
}

func TestTheGateAloneHoldsWhenGrantingAgain(t *testing.T) {
	s := share(t, top(frame(), rotor()), hiding("ROTOR"))
	s.commit("", top(frame(), block("R2", secret)))
	s.acme.Sharing.LeaveItToTheGate()
	s.regrant(with(hiding("ROTOR"), func(t *api.Terms) { t.Level = product.LevelShape }))
	s.wantHeld("R2 is a part that --hide-part ROTOR hid")
}

func TestWhatJoinsAHiddenAssemblyUnderItsNewNumberIsHiddenToo(t *testing.T) {
	s := share(t, top(frame(), assembly("DRIVE", block("CASE", 70))), hiding("DRIVE"))
	s.commit("", top(frame(), assembly("UNIT", block("CASE", 70))))
	s.commit("", top(frame(), assembly("UNIT", block("CASE", 70), rotor())))
	s.commit("", top(frame(), assembly("UNIT", block("CASE", 70)), rotor()))
	s.wantServed("FRAME TOP")
}

func TestADoubtedPartIsKnownByEachShapeThatItHad(t *testing.T) {
	s := share(t, top(frame(), drive()), hiding("DRIVE"))
	for _, more := range [][]*thing{{block("R2", secret)}, {block("R2", 55)}, nil, {block("R3", 55)}} {
		s.commit("", top(append(more, frame(), drive())...))
	}
	s.wantHeld("R3 has the shape of R2")
}

func TestACopyOfAHiddenPartThatIsMadeAsItChangesIsHeld(t *testing.T) {
	s := share(t, top(frame(), rotor()), hiding("ROTOR"))
	s.commit("", top(frame(), block("ROTOR", 55), &thing{number: "COPY", length: 55}))
	s.wantHeld("COPY has the shape of ROTOR")
}

func TestAHiddenBodyThatComesBackHoldsTheVersion(t *testing.T) {
	first := withBodies(secret)
	solids := first.OfType(func(name string) bool { return name == "MANIFOLD_SOLID_BREP" })
	s := share(t, first, api.Terms{Rules: api.Rules{Hide: []part21.ID{first.At(solids[1]).ID}}})
	s.commit("", top(frame()))
	s.commit("", top(frame(), block("R2", secret)))
	s.wantHeld("R2 has the shape of FRAME")
}

func TestTheTextOfAHiddenPropertyIsKnownWhenItComesBack(t *testing.T) {
	part := sample.TextPart{ID: 1, Number: "FRAME"}
	noted := func(name string) *graph.Graph {
		return corpus.Parse(t, sample.Unnest(part.String()+"#20=PROPERTY_DEFINITION('"+name+"','',#2);"+
			"#21=PROPERTY_DEFINITION_REPRESENTATION(#20,{REPRESENTATION('',({DESCRIPTIVE_REPRESENTATION_ITEM('','Quench in oil')}),$)});"))
	}
	s := share(t, noted("treatment"), api.Terms{Rules: api.Rules{Hide: []part21.ID{20}}})
	s.commit("", corpus.Parse(t, sample.Unnest(part.String())))
	s.commit("", noted("remark"))
	s.wantHeld("holds a value that --hide 20 hid")
}

func TestBodiesThatAnExporterWrapsAreNoNewParts(t *testing.T) {
	s := share(t, top(frame()), holding)
	wrapped := assembly("FRAME", &thing{number: "SOLID", length: 20})
	wrapped.place = 20
	s.commit("", top(wrapped))
	s.wantServed("FRAME SOLID TOP")
}

func TestAShapeThatCannotBeReadWholeHoldsTheVersion(t *testing.T) {
	origin, patterns := sample.Axes(0, 0, 0), ""
	items := []string{sample.Point(0, 0, 0)}
	for level := range 6 {
		pattern := fmt.Sprint("#", 90_000+level)
		patterns += fmt.Sprintf("%s=REPRESENTATION_MAP(%s,{SHAPE_REPRESENTATION('',(%s),$)});", pattern, origin, strings.Join(items, ","))
		items = slices.Repeat([]string{"{MAPPED_ITEM(''," + pattern + "," + origin + ")}"}, 10)
	}
	grid := corpus.Parse(t, sample.Unnest(patterns+sample.TextPart{ID: 10_000, Number: "GRID", Items: items}.String()))
	first := top(frame(), rotor())
	s := share(t, first, hiding("ROTOR"))
	_, err := s.acme.Models.Commit(t.Context(), testnode.PlainCall(), exactly(first.Edit(grid.Instances(), nil)))
	testkit.Check(t, err)
	s.wantHeld("GRID is too large to compare")
}
