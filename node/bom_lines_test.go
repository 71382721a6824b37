package node

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/node/internal/read"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

func namedUse(id int, name string, parent, child sample.TextPart) string {
	return fmt.Sprintf("#%d=NEXT_ASSEMBLY_USAGE_OCCURRENCE('','%s','',%s,%s,$);", id, name, parent.Definition(), child.Definition())
}

func partWithBodies(id int, number string, bodies ...string) sample.TextPart {
	part := sample.TextPart{ID: id, Number: number}
	for _, name := range bodies {
		part.Items = append(part.Items, "{MANIFOLD_SOLID_BREP('"+name+"',{CLOSED_SHELL('',())})}")
	}
	return part
}

// namesOnLines returns what tells each line apart, by the part's id.
func namesOnLines(lines []BOMLine) map[int]string {
	names := map[int]string{}
	for _, line := range lines {
		names[int(line.ID)] = fmt.Sprint(line.Ambiguous, line.Occurrences, line.Bodies)
	}
	return names
}

func TestLinesWhoseNumbersSayNothingShowOtherNames(t *testing.T) {
	cases := []struct {
		number       string
		uses, bodies []string
		want         string
	}{
		{"BOLT", []string{"Left"}, []string{"Shank"}, "false [] []"},
		{"CASE", []string{"Left"}, []string{"Lid", "Body", "Solid1"}, "false [] [Lid Body]"},
		{"SHELL-100", []string{"Left"}, nil, "false [] []"},
		{"Part 1", []string{"Left", "Right", "Left"}, []string{"Shank"}, "true [Left Right] []"},
		{"Part 1", []string{"NAUO12", "=>[0:1:1:2]", "7", "NONE", "Part 1:2", "Part 1 <3>"}, []string{"Pin"}, "true [] [Pin]"},
		{"", []string{"Next assembly relationship", "*DIT3"}, []string{"#12", "*VOL1", "Body2"}, "true [] []"},
		{"SOLID", []string{"Lid"}, nil, "true [Lid] []"},
		{"SOLID (1)", []string{"Крышка"}, nil, "true [Крышка] []"},
		{"COMPOUND", []string{"SOLID"}, []string{"Lid", "Base"}, "true [] [Lid Base]"},
		{"Open CASCADE STEP translator 7.6 1.2", []string{"Seal"}, nil, "true [Seal] []"},
	}
	top := sample.TextPart{ID: 1, Number: "TOP"}
	text := top.String()
	for i, c := range cases {
		part := partWithBodies(100*(i+1), c.number, c.bodies...)
		text += part.String()
		for j, name := range c.uses {
			text += namedUse(part.ID+10+j, name, top, part)
		}
	}
	co := newCompany(t, "acme")
	co.importGraph("m", corpus.Parse(t, sample.Unnest(text)))
	tree := namesOnLines(must(co, BOM, BOMRequest{Target: at("m")}).Lines[0].Children)
	flat := namesOnLines(must(co, BOM, BOMRequest{Target: at("m"), Flat: true}).Lines)
	for i, c := range cases {
		if got := tree[100*(i+1)]; got != c.want {
			t.Errorf("%q in the tree: got %s, want %s", c.number, got, c.want)
		}
		if got := flat[100*(i+1)]; got != c.want {
			t.Errorf("%q in the flat list: got %s, want %s", c.number, got, c.want)
		}
	}
}

// revisedKit has two revisions of a plate, #10 and #20, the first made from a sheet, and two parts called SOLID.
func revisedKit(t testing.TB) *graph.Graph {
	top, plate, sheet := sample.TextPart{ID: 1, Number: "KIT"}, sample.TextPart{ID: 10}, sample.TextPart{ID: 30, Number: "SHEET-3"}
	lid, base := partWithBodies(40, "SOLID", "Hinge", "Latch"), partWithBodies(50, "SOLID", "Foot")
	text := top.String() + lid.String() + base.String() + sheet.String() +
		"#10=PRODUCT('PLATE','','',());#15=PRODUCT_DEFINITION_FORMATION('Rev A','',#10);#11=PRODUCT_DEFINITION('','',#15,$);" +
		"#20=PRODUCT_DEFINITION_FORMATION('Rev B','',#10);#21=PRODUCT_DEFINITION('','',#20,$);" +
		"#60=MAKE_FROM_USAGE_OPTION('','','',#11,#31,1,'',$);" +
		top.Uses(61, plate) + top.Uses(62, sample.TextPart{ID: 20}) + namedUse(63, "Lid", top, lid) + top.Uses(64, base)
	return corpus.Parse(t, sample.Unnest(text))
}

func TestLinesShowRevisionsAndMaterials(t *testing.T) {
	co := newCompany(t, "acme")
	co.importGraph("kit", revisedKit(t))
	var got []string
	for _, line := range must(co, BOM, BOMRequest{Target: at("kit"), Flat: true}).Lines {
		got = append(got, fmt.Sprintf("%s|%s|%s|%d", line.Part, line.Revision, line.Material, line.Product))
	}
	if want := []string{"KIT|||0", "PLATE|Rev A|SHEET-3|0", "PLATE|Rev B||10", "SOLID|||0", "SOLID|||0"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if hits := must(co, Find, SearchRequest{Text: "sheet-3"}).Results; len(hits) != 1 {
		t.Errorf("the search for the stock found %+v", hits)
	}
}

func TestAPartnersLinesNameOnlyWhatItsViewHolds(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	acme.importGraph("kit", revisedKit(t))
	for _, c := range []struct {
		rules         Rules
		shown, hidden []string
	}{
		{Rules{}, []string{"Rev A", "SHEET", "Hinge", "Foot", "Lid"}, nil},
		{Rules{Level: "shape"}, []string{"Hinge"}, []string{"SHEET"}},
		{Rules{Level: "structure"}, []string{"Lid"}, []string{"SHEET", "Hinge", "Foot"}},
		{Rules{BlackBoxes: []string{"PLATE", "#40"}}, []string{"Foot"}, []string{"Rev A", "Rev B", "SHEET", "Hinge"}},
		{Rules{HideParts: []string{"#40"}}, []string{"Foot"}, []string{"Lid", "Hinge"}},
		{Rules{HideProperties: []string{"material"}}, []string{"Rev A"}, []string{`"material"`}},
	} {
		acme.grant(beta, "kit", Terms{Rules: c.rules})
		text, err := json.Marshal(must(beta, BOM, BOMRequest{Target: at("acme/kit")}))
		check(t, err)
		for _, word := range slices.Concat(c.shown, c.hidden) {
			if got, want := strings.Contains(string(text), word), slices.Contains(c.shown, word); got != want {
				t.Errorf("%v: %s is shown: %t, want %t", c.rules.Flags(), word, got, want)
			}
		}
	}
}

func TestAnOutlineThatTheReleaseStoredIsDerivedAgain(t *testing.T) {
	co := newCompany(t, "acme")
	g := revisedKit(t)
	co.importGraph("kit", g)
	hashes, outlines := store.Table[graph.Hash]("outline-hashes"), store.Table[*outline.Outline]("outlines")
	oldKey, oldHash := store.Key{g.Digest().String()}, graph.HashOf([]byte("old"))
	co.withNode(func(n *node) {
		check(t, n.store.Update(func(tx *store.Tx) error { return hashes.DeleteAll(tx, oldKey) }))
		check(t, hashes.Write(n.store, oldKey, oldHash))
		check(t, outlines.Write(n.store, store.Key{oldHash.String()}, &outline.Outline{Parts: []outline.Part{{ID: 1}}, Roots: []int{0}}))
	})
	if got := co.totals(BOMRequest{Target: at("kit")}); got["PLATE"] != 2 {
		t.Errorf("got %v", got)
	}
	must(co, GC, struct{}{})
	co.withNode(func(n *node) {
		left, err := outlines.ReadAll(n.store, nil)
		check(t, err)
		if len(left) != 1 {
			t.Errorf("gc left %d outlines, want 1", len(left))
		}
	})
}

func TestAnOlderPartnersOutlineGivesLines(t *testing.T) {
	const sent = `{"outline":{"parts":[{"id":1,"number":"TOP","lines":[{"part":1,"quantity":2}]},{"id":7,"number":"SOLID"}],"roots":[0]}}`
	var model outline.Linked
	check(t, json.Unmarshal([]byte(sent), &model))
	result, err := read.BOM(model, nil, true)
	check(t, err)
	if got := namesOnLines(result.Lines)[7]; got != "true [] []" {
		t.Errorf("got %s", got)
	}
}
