package main

import (
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/node"
)

func TestABOMRowShowsWhatTellsItsPartApart(t *testing.T) {
	for want, line := range map[string]node.BOMLine{
		"BOLT|Bolt":                    {Part: "BOLT", Name: "Bolt", ID: 7},
		"SOLID #7|Lid, Base":           {Part: "SOLID", Name: "SOLID", ID: 7, Ambiguous: true, Occurrences: []string{"Lid", "Base"}},
		"#7|Lid":                       {Name: "Lid", ID: 7, Ambiguous: true, Bodies: []string{"Lid"}},
		"CASE|Case; bodies: Lid, Base": {Part: "CASE", Name: "Case", Bodies: []string{"Lid", "Base"}},

		"CASE|bodies: a, b, c, d, e, f and 2 more": {Part: "CASE", Bodies: strings.Fields("a b c d e f g h")},
	} {
		if got := partOf(line) + "|" + namesOf(line); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestTheBOMsCSVKeepsItsFirstColumnsAndRunsNoName(t *testing.T) {
	var text strings.Builder
	line := node.BOMLine{Part: "SOLID", Quantity: 1, ID: 7, Revision: "=B", Material: "+Oak", Occurrences: []string{"@Lid", "Base"}}
	if err := writeBOMCSV(&text, []node.BOMLine{line}, false); err != nil {
		t.Fatal(err)
	}
	want := "part,name,quantity,unit,owner,model,gap,level,revision,material,id,occurrences,bodies\r\n" +
		"SOLID,,1,,,,,0,'=B,'+Oak,#7,'@Lid; Base,\r\n"
	if text.String() != want {
		t.Errorf("got %q, want %q", text.String(), want)
	}
}
