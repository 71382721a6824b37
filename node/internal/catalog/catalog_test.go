package catalog_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/catalog"
	"github.com/stepmesh/stepmesh/node/internal/read"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/security/audit"
)

const washers = `
supplier: {code: example, name: Example}
classes:
  washer:
    properties:
      d: {role: identifying, unit: mm}
      price: {}
    tables:
      - {key: d, file: washer.csv}
`

func serviceOf(n *testnode.Node) *catalog.Service { return catalog.New(n.Models, n.Federation) }

// importWashers imports a catalogue of 30 washers, with d from 1 to 30 mm.
func importWashers(t *testing.T, n *testnode.Node, model string) {
	t.Helper()
	var table strings.Builder
	table.WriteString("d,price\n")
	for d := 1; d <= 30; d++ {
		fmt.Fprintf(&table, "%d,%d\n", d, 2*d)
	}
	call := testnode.CallWithFiles(map[string]string{"washers.yaml": washers, "washer.csv": table.String()})
	_, err := serviceOf(n).Import(t.Context(), call, api.Authored{File: "washers.yaml", Model: model})
	testkit.Check(t, err)
}

func search(t *testing.T, n *testnode.Node, request api.SearchRequest) api.FoundParts {
	t.Helper()
	found, err := serviceOf(n).Search(t.Context(), testnode.PlainCall(), request)
	testkit.Check(t, err)
	testnode.WantEqual(t, "gaps", len(found.Gaps), 0)
	return found
}

func TestASearchStopsAtItsLimitAndSaysSo(t *testing.T) {
	acme := testnode.Alone(t)
	importWashers(t, acme, "washers")
	for _, c := range []struct {
		limit, results int
		more           bool
	}{{0, 20, true}, {3, 3, true}, {30, 30, false}} {
		found := search(t, acme, api.SearchRequest{Text: "d > 0", Limit: c.limit})
		testnode.WantEqual(t, fmt.Sprint("results with a limit of ", c.limit), len(found.Results), c.results)
		testnode.WantEqual(t, fmt.Sprint("more with a limit of ", c.limit), found.More, c.more)
	}
}

func TestABadSearchIsRefusedEvenWithNoCatalogue(t *testing.T) {
	svc := serviceOf(testnode.Alone(t))
	_, err := svc.Search(t.Context(), testnode.PlainCall(), api.SearchRequest{Text: "d > 0", Limit: -1})
	testnode.WantFault(t, err, fault.Usage, "negative")
	_, err = svc.Search(t.Context(), testnode.PlainCall(), api.SearchRequest{Text: "d >"})
	testnode.WantFault(t, err, fault.Usage, "")
}

func TestASearchPassesOverModelsThatAreNoCatalogues(t *testing.T) {
	acme := testnode.Alone(t)
	acme.Commit("a-point", testnode.NamedPoint("a"))
	importWashers(t, acme, "washers")
	testnode.WantEqual(t, "results", len(search(t, acme, api.SearchRequest{Text: "d = 5"}).Results), 1)
}

func TestAPartnersSearchFindsOnlyWhatIsSharedAndIsAudited(t *testing.T) {
	acme, beta := testnode.Pair(t, catalog.Handlers()...)
	importWashers(t, acme, "private")
	importWashers(t, acme, "washers")
	acme.Grant(beta, "washers", api.Terms{})

	found := search(t, beta, api.SearchRequest{Text: "d = 5"}).Results
	if len(found) != 1 {
		t.Fatalf("got %+v, want one part", found)
	}
	testnode.WantEqual(t, "the owner", found[0].Owner, "acme")
	testnode.WantEqual(t, "the model", found[0].Model, "washers")

	testkit.Check(t, acme.Mesh.Audit().Flush())
	entries, err := acme.Mesh.Audit().List(audit.Filter{})
	testkit.Check(t, err)
	var searched []string
	for _, entry := range entries {
		if entry.Operation == "catalog-search" {
			searched = append(searched, entry.Model)
		}
	}
	testnode.WantEqual(t, "the audited models", searched, []string{"washers"})
}

func TestAnUnknownClassIsNotShown(t *testing.T) {
	acme := testnode.Alone(t)
	importWashers(t, acme, "washers")
	request := api.ClassesRequest{Target: api.Target{Ref: "washers"}, Class: "nut"}
	_, err := catalog.Show.Read(t.Context(), acme.Federation, testnode.PlainCall(), request)
	testnode.WantFault(t, err, fault.NotFound, "nut")
}

func TestAnExportedCatalogueImportsAsItself(t *testing.T) {
	acme := testnode.Alone(t)
	importWashers(t, acme, "washers")
	s, err := acme.Models.OwnSnapshot(t.Context(), "washers")
	testkit.Check(t, err)
	var file strings.Builder
	testkit.Check(t, read.WriteStep(&file, s.Graph()))

	call := testnode.CallWithFiles(map[string]string{"W.STP": file.String()})
	made, err := serviceOf(acme).Import(t.Context(), call, api.Authored{File: "W.STP", Model: "washers"})
	testkit.Check(t, err)
	testnode.WantEqual(t, "unchanged", made.Unchanged, true)
}
