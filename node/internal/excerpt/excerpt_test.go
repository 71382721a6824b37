package excerpt

import (
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/replication"
)

func TestThereIsNoExcerptThatLacksSomeOfTheTree(t *testing.T) {
	bulk := sample.TextPart{ID: 10, Number: "BULK"}
	for i := range 200 {
		bulk.Items = append(bulk.Items, sample.Point(float64(i), 0, 0))
	}
	mapped := "{MAPPED_ITEM('',{REPRESENTATION_MAP(" + bulk.Origin() + "," + bulk.Representation() + ")}," + sample.Axes(0, 0, 0) + ")}"
	byUsage, byMapping := sample.TextPart{ID: 20, Number: "UNIT"}, sample.TextPart{ID: 20, Number: "UNIT", Items: []string{mapped}}
	for unit, want := range map[string]bool{byUsage.String() + byUsage.Uses(40, bulk): true, byMapping.String(): false} {
		text := sample.Unnest(bulk.String() + unit + sample.TextPart{ID: 30, Number: "PIN"}.String())
		before, after := corpus.Parse(t, text), corpus.Parse(t, strings.Replace(text, "PIN", "PEG", 1))
		if got := Of(before, after, replication.Compare(before, after)) != nil; got != want {
			t.Errorf("there is an excerpt: %v, want %v", got, want)
		}
	}
}
