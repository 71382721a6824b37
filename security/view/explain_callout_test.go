package view

import (
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func TestACalloutIsExplainedByTheRuleThatHidesItsTolerance(t *testing.T) {
	g := corpus.Parse(t, "#1=FLATNESS_TOLERANCE('','',$,$);#2=DRAUGHTING_CALLOUT('',());"+
		"#3=DRAUGHTING_MODEL_ITEM_ASSOCIATION('','',#1,$,#2);")
	got := newView(t, Source{Graph: g}, Rules{Hide: []part21.ID{1}}).Explain(1)
	if want := (Explanation{false, "--hide 1", "it describes or belongs to #1, which is hidden in whole or in part"}); got != want {
		t.Errorf("got %+v", got)
	}
}
