package node

import (
	"fmt"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
)

func TestTheConsoleTellsPartsWithOneNumberApart(t *testing.T) {
	all, b := newMesh(t, "acme", "beta"), newBrowser(t)
	acme, beta := all[0], all[1]
	top := sample.TextPart{ID: 1, Number: "TOP"}
	text := top.String()
	for i := 1; i <= 6; i++ {
		part := sample.TextPart{ID: 10 * i, Number: "Part 1"}
		text += part.String() + namedUse(part.ID+5, fmt.Sprint("Rib ", i), top, part)
	}
	acme.importGraph("m", corpus.Parse(t, sample.Unnest(text)))
	wantTicks := func(ticks string) {
		t.Helper()
		b.until(`[...document.querySelectorAll(".tree-row input")].map((box) => Number(box.checked)).join("") === %q`, ticks)
	}
	press := func(selector string, row int) {
		t.Helper()
		b.until(`[...document.querySelectorAll(".tree-row %s")].slice(%d, %[2]d + 1).map((e) => e.click()).length`, selector, row)
	}
	b.signIn(acme)
	b.click("acme/m")
	b.click("Sharing")
	press("input", 2)
	wantTicks("1101111")
	b.sees("Rib 2")
	press("button", 3)
	b.until(`document.querySelectorAll(".tree-row [aria-pressed=true]").length === 1`)
	b.click("Grant")
	b.sees("View as beta")
	if got := fmt.Sprint(must(acme, Grants, struct{}{})[0].Flags()); got != `[--hide-part "#20" --black-box "#30" --new-parts hold]` {
		t.Errorf("the grant is %s", got)
	}

	// A rule that names all six by their number gives way to one for each of the others.
	acme.grant(beta, "m", Terms{Rules: Rules{HideParts: []string{"Part 1"}}})
	b.signIn(acme)
	b.click("acme/m")
	b.click("Sharing")
	wantTicks("1000000")
	press("input", 4)
	wantTicks("1000100")
	b.sees("and 2 parts")
}

func TestTheConsoleFindsTheLineOfEachBodyInALinkedModel(t *testing.T) {
	co, b := newMesh(t, "acme")[0], newBrowser(t)
	ribs := &brep.Part{Number: "RIBS"}
	for i := range 3 {
		rib := &brep.Part{Number: "Part 1", Solids: sample.Block(1, 1, 1)}
		ribs.Components = append(ribs.Components, brep.Component{Name: fmt.Sprint("Rib ", i), Part: rib, At: brep.At(float64(2*i), 0, 0)})
	}
	co.importGraph("ribs", ribs.Graph(brep.Millimetre))
	co.importGraph("cart", sample.NewCart().Root.Graph(brep.Millimetre))
	co.link("cart", "DECK", "ribs")
	b.signIn(co)
	act(b, "find the lines", chromedp.Evaluate[bool](`(async () => {
		const load = (path) => import(new URL(path, document.querySelector("script[type=module]").src));
		const modules = ["lib/api.js", "model/scene.js", "model/structure.js"];
		const [{ api }, { showModel }, { lineFinder }] = await Promise.all(modules.map(load));
		const target = { ref: "cart", deep: true };
		const linesOf = lineFinder((await api("GET /bom", target)).lines);
		const show = (bodies) => (window.found = bodies.flatMap(({ path }) => linesOf(path).at(-1).occurrences ?? []).join());
		await showModel({ show, caption() {}, say() {} }, target);
	})() && true`))
	b.until(`window.found === "Rib 0,Rib 1,Rib 2"`)
}
