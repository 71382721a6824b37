package sharing

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func namedPart(id int, number, name string) string {
	return strings.Replace(sample.TextPart{ID: id, Number: number}.String(), "','','',());", "','"+name+"','',());", 1)
}

// previewOf returns the effect of a view that lacks the hidden instances.
func previewOf(t *testing.T, shown, hidden string) (e api.Effect) {
	t.Helper()
	addMentions(&e, corpus.Parse(t, sample.Unnest(shown+hidden)), corpus.Parse(t, sample.Unnest(shown)))
	return e
}

func TestThePreviewFindsAHiddenPartsNumberAndNameAsWholeWords(t *testing.T) {
	hidden := namedPart(10, "AX-40", "Brake drum") + namedPart(20, "SOLID", "Frame") + namedPart(30, "7", `\X2\8EF853D7\X0\`)
	for text, want := range map[string]string{
		"fits AX-40.":                    "AX-40",
		"ax_40:1":                        "AX-40",
		"the BRAKE  DRUM, or AX-40":      "AX-40",
		`\X2\65B08EF853D7306E\X0\`:       "7",
		"AX-400 MAX-40 brake drums":      "",
		"solid":                          "",
		"the frame, which is also shown": "",
		"revision 7":                     "",
	} {
		var parts []string
		for _, m := range previewOf(t, namedPart(1, "TOP", "frame")+"#50=NOTE((LABEL('"+text+"')));", hidden).Mentions {
			parts = append(parts, m.Part)
		}
		if got := strings.Join(parts, " "); got != want {
			t.Errorf("%q mentions %q, want %q", text, got, want)
		}
	}
}

func TestAMentionSaysWhereItIs(t *testing.T) {
	got := previewOf(t, "#50=NOTE('','AX-40 "+strings.Repeat("x", 300)+"');", namedPart(10, "AX-40", "")).Mentions
	want := []api.Mention{{ID: 50, Type: "NOTE", Text: "AX-40 " + strings.Repeat("x", 194) + "…", Part: "AX-40"}}
	if !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestMentionsOfThousandsOfPartsAreCounted(t *testing.T) {
	var whole, seen graph.Builder
	for i := range 20_000 {
		number := part21.String(fmt.Sprint("AX-", i))
		formation := whole.Add("product_definition_formation", number, number, whole.Add("product", number, number, number, part21.List()))
		whole.Add("product_definition", number, number, formation, part21.Value{})
		seen.Add("note", number)
	}
	var e api.Effect
	addMentions(&e, whole.Graph(part21.NewHeader("AUTOMOTIVE_DESIGN")), seen.Graph(part21.NewHeader("AUTOMOTIVE_DESIGN")))
	if len(e.Mentions) != 100 {
		t.Errorf("%d mentions are listed", len(e.Mentions))
	}
	if e.MoreMentions != 19_900 {
		t.Errorf("%d more are counted", e.MoreMentions)
	}
}

func TestThePreviewListsPeopleAndOrganisations(t *testing.T) {
	g := corpus.Parse(t, `ISO-10303-21;HEADER;FILE_DESCRIPTION((''),'2;1');
		FILE_NAME('f','',('Ann Author',''),('Header Ltd'),'tool','system','Bo Boss');FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));ENDSEC;DATA;
		#1=PERSON('7','Doe','Jane',('Q'),$,$);#2=PERSON('jsmith','',$,$,$,$);#3=PERSON('UNSPECIFIED',' ','Unknown',$,$,$);
		#4=IFCPERSON($,'Roe','Rick',$,$,$,$,$);#5=IFCPERSON($,'Roe','Rick',$,$,$,$,$);
		#6=ORGANIZATION('S1','Forge, Inc.','');#7=IFCORGANIZATION('ARC','',$,$,$);#8=ORGANIZATION($,'None','');
		ENDSEC;END-ISO-10303-21;`)
	var e api.Effect
	addMentions(&e, g, g)
	if want := []string{"Ann Author", "Bo Boss", "Jane Q Doe", "jsmith", "Rick Roe"}; !slices.Equal(e.People, want) {
		t.Errorf("the people are %q", e.People)
	}
	if want := []string{"Header Ltd", "Forge, Inc.", "ARC"}; !slices.Equal(e.Organisations, want) {
		t.Errorf("the organisations are %q", e.Organisations)
	}
}
