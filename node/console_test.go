package node

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

func TestTheConsoleImportsSharesEditsAndShowsEvents(t *testing.T) {
	all, b := newMesh(t, "axleworks", "carmaker", "rollers"), newBrowser(t)
	owner, customer, supplier := all[0], all[1], all[2]
	b.signIn(owner)
	b.screenshot("empty")
	act(b, "import", chromedp.SetUploadFiles("input[type=file]", []string{corpus.Save(t, sample.Axle(sample.Options{}))}))
	b.sees("33 bodies")

	owner.importGraph("axle", sample.Axle(sample.Options{}))
	owner.importGraph("axle", sample.Axle(sample.Options{SeatHole: 40}))
	supplier.importGraph("bearing", sample.Bearing(sample.Options{}))
	supplier.grant(owner, "bearing", Terms{})
	owner.link("axle", sample.BearingPart, "rollers/bearing")
	b.signIn(owner)
	b.click("axleworks/axle")
	b.sees("81 bodies")
	b.screenshot("structure")
	b.click(sample.WheelEndPart)
	b.screenshot("chosen")
	b.click("History")
	b.sees("Since version 1")
	b.screenshot("history")

	b.click("Sharing")
	b.until(`[...document.querySelectorAll("[aria-label='Share %s']")].map((box) => box.click()).length`, sample.SeatPart)
	b.sees("and 14 parts")
	b.screenshot("sharing")
	b.click("Grant")
	b.click("View as carmaker")
	b.sees("31 bodies")
	if totals := customer.totals(BOMRequest{Target: at("axleworks/axle")}); totals[sample.SeatPart] != 0 || totals[sample.BeamPart] != 1 {
		t.Errorf("the partner got %v", totals)
	}

	b.click("Back to your own view")
	b.click("Instances")
	b.until(`[...document.querySelectorAll(".list a")].filter((a) => a.innerText.includes(%q)).map((a) => a.click()).length`, sample.BeamPart)
	const markup = `<img src=x onerror=alert(1)>=1+1`
	b.enter("input[name=name]", markup)
	b.screenshot("instances")
	b.click("Save")
	b.sees("Saved as version 3")

	b.signIn(customer)
	b.click("axleworks/axle")
	b.sees(markup)
	act(b, "search", chromedp.SendKeys("input[type=search]", "onerror"+kb.Enter))
	b.sees("Parts that match")
	b.sees(markup)
	b.click("Mesh")
	b.sees("Shared with you")
	must(owner, Release, NameRequest{Reference: Reference{Ref: "axle"}, Name: "<b>first"})
	b.sees("<b>first")
	b.until(`document.querySelectorAll("main img, main b").length === 0`)
	b.screenshot("mesh")
}

func TestTheConsoleShowsCataloguesDesignsAndStudies(t *testing.T) {
	co, b := newMesh(t, "acme")[0], newBrowser(t)
	co.importCatalogue("screw")
	co.defineExample("screwdriver")
	co.importCube("cube", twoLayers)

	b.signIn(co)
	b.click("Catalogues")
	b.sees("h = 3.5 mm")
	b.screenshot("catalogues")
	b.click("screw d=3")
	b.sees("1.5 mm")
	b.enter("select[name=d]", "5")
	b.sees("2.5 mm")
	b.until(`document.querySelector(".drawing img")?.naturalWidth > 0`)
	b.screenshot("catalogue")

	b.click("Mesh")
	b.click("acme/screwdriver")
	b.click("blade")
	b.enter("input[name='blade.volume']", "2")
	b.enter("input[name='blade.density']", "3")
	b.click("Save")
	b.sees("blade.weight = 6")
	b.screenshot("design")

	b.click("Mesh")
	b.click("acme/cube")
	b.click("Solve")
	b.sees("100 A")
	b.enter("input[type=range]", "0.5")
	b.screenshot("study")
	b.click("Save the physics")
	b.sees("version 3")
}

func TestATreeOfTenThousandPartsDrawsOnlyWhatIsInView(t *testing.T) {
	co, b := newMesh(t, "acme")[0], newBrowser(t)
	co.importGraph("many", manyParts(t, "P", 10_000))
	b.signIn(co)
	b.click("acme/many")
	b.sees("P-1 ")
	act(b, "go to the end by keyboard", chromedp.Steps(chromedp.Focus(".tree"), chromedp.KeyEvent(kb.End)))
	b.sees("P-10000")
	b.until(`document.querySelectorAll(".tree-row").length < 200`)
}

// manyParts returns parts that are named by a prefix and their number.
func manyParts(t testing.TB, prefix string, n int) *graph.Graph {
	var text strings.Builder
	for i := 1; i <= n; i++ {
		fmt.Fprintf(&text, "#%d=PRODUCT('%s-%[1]d','Bracket %[1]d','',());\n", i, prefix)
	}
	return corpus.Parse(t, text.String())
}
