package product_test

import (
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

func structureOf(t *testing.T, text ...string) (*graph.Graph, *product.Structure) {
	t.Helper()
	g := corpus.Parse(t, sample.Unnest(strings.Join(text, "")))
	return g, product.Of(g)
}

var (
	top   = sample.TextPart{ID: 1, Number: "TOP"}
	kit   = sample.TextPart{ID: 10, Number: "KIT"}
	screw = sample.TextPart{ID: 20, Number: "SCREW"}
	bar   = sample.TextPart{ID: 30, Number: "BAR"}
)

// twoKits has one screw in the kit's first revision, and two in its revision B.
func twoKits(t *testing.T) (*graph.Graph, *product.Structure) {
	second := sample.TextPart{ID: 40}
	return structureOf(t, top.String(), kit.String(), screw.String(),
		"#200040=PRODUCT_DEFINITION_FORMATION('B','',#10);#41=PRODUCT_DEFINITION('','',#200040,$);",
		top.Uses(100, kit), top.Uses(101, second), kit.Uses(102, screw), second.Uses(103, screw), second.Uses(104, screw))
}

func TestEachRevisionInUseHasItsOwnChildren(t *testing.T) {
	g, s := twoKits(t)
	if got := sample.Tree(g); got != "TOP(KIT(SCREW) KIT(2*SCREW))" {
		t.Errorf("the tree is %s", got)
	}
	if got := s.Part(200040).Revision; got != "B" {
		t.Errorf("the second revision is %q", got)
	}
}

func TestAProductsIDNamesAllItsRevisions(t *testing.T) {
	_, s := twoKits(t)
	for name, want := range map[string]string{"#10": "TOP", "KIT": "TOP", "#200040": "TOP(KIT(SCREW))"} {
		cut, _ := s.Cut(product.Cut{Hidden: s.Find(name)})
		if got := sample.Tree(cut); got != want {
			t.Errorf("without %s the tree is %s, want %s", name, got, want)
		}
	}
}

func TestHidingOneRevisionLeavesTheOther(t *testing.T) {
	_, s := twoKits(t)
	cut, _ := s.Cut(product.Cut{Hidden: []*product.Part{s.Part(10)}})
	if got := sample.Tree(cut); got != "TOP(KIT(2*SCREW))" {
		t.Errorf("the tree is %s", got)
	}
}

const screwFromBar = "#110=MAKE_FROM_USAGE_OPTION('','','',#21,#31,1,'',$);"

func TestStockIsNoRootAndGoesWithWhatIsMadeFromIt(t *testing.T) {
	g, s := structureOf(t, top.String(), screw.String(), bar.String(), top.Uses(100, screw), screwFromBar)
	if got := sample.Tree(g); got != "TOP(SCREW)" {
		t.Errorf("the tree is %s", got)
	}
	for name, c := range map[string]struct {
		cut  product.Cut
		want bool
	}{
		"all":             {product.Cut{}, true},
		"only the screw":  {product.Cut{Only: s.Find("SCREW")}, true},
		"only the stock":  {product.Cut{Only: s.Find("BAR")}, true},
		"a hidden screw":  {product.Cut{Hidden: s.Find("SCREW")}, false},
		"a boxed screw":   {product.Cut{Boxes: s.Find("SCREW")}, false},
		"hidden stock":    {product.Cut{Hidden: s.Find("BAR")}, false},
		"structure alone": {product.Cut{Level: product.LevelStructure}, false},
	} {
		cut, _ := s.Cut(c.cut)
		if shown := len(product.Of(cut).Find("BAR")) > 0; shown != c.want {
			t.Errorf("%s: the stock is shown: %v", name, shown)
		}
	}
}

func TestRawMaterialIsARootOnlyIfItIsAllThereIs(t *testing.T) {
	const raw = "#110=PRODUCT_RELATED_PRODUCT_CATEGORY('raw material',$,(#30));"
	for others, want := range map[string]string{"": "BAR", top.String(): "TOP"} {
		if g, _ := structureOf(t, others, bar.String(), raw); sample.Tree(g) != want {
			t.Errorf("the tree is %s, want %s", sample.Tree(g), want)
		}
	}
}

func TestAMappedItemCountsOnceWithOrWithoutAUsage(t *testing.T) {
	mapped := func(x float64) string {
		return "{MAPPED_ITEM('',{REPRESENTATION_MAP(" + screw.Origin() + "," + screw.Representation() + ")}," + sample.Axes(x, 0, 0) + ")}"
	}
	holder := sample.TextPart{ID: 1, Number: "TOP", Items: []string{mapped(1), mapped(2)}}
	for _, usages := range []string{"", holder.Uses(100, screw), holder.Uses(100, screw) + holder.Uses(101, screw)} {
		g, s := structureOf(t, holder.String(), screw.String(), usages)
		if got := sample.Tree(g); got != "TOP(2*SCREW)" {
			t.Errorf("with %q the tree is %s", usages, got)
		}
		if places := s.Placements(s.Part(1)); len(places) != 2 || places[0].To == places[1].To {
			t.Errorf("with %q the places are %v", usages, places)
		}
	}
}
