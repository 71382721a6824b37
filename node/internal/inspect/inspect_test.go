package inspect_test

import (
	"context"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/inspect"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/read"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

func serviceOf(n *testnode.Node) *inspect.Service {
	writeTree := func(_ context.Context, w io.Writer, name string, g *graph.Graph) error {
		_, err := fmt.Fprintf(w, "%s: %s", name, sample.Tree(g))
		return err
	}
	return inspect.New(n.Models, n.Federation, map[string]read.Format{"tree": writeTree})
}

// exported is what an export wrote and said.
type exported struct {
	text     string
	bytes    int64
	warnings []string
}

func export(t *testing.T, n *testnode.Node, request api.ExportRequest) (e exported, err error) {
	var out strings.Builder
	call := testnode.Call(op.Attachments{Output: &out, Notices: func(notice api.Notice) {
		if notice.Warning != "" {
			e.warnings = append(e.warnings, notice.Warning)
		}
	}})
	result, err := serviceOf(n).Export(t.Context(), call, request)
	e.text, e.bytes = out.String(), result.Bytes
	return e, err
}

func link(t *testing.T, n *testnode.Node, model, part, target string) {
	t.Helper()
	request := api.LinkRequest{PartID: api.PartID{Model: model, Part: part}, Reference: api.Reference{Ref: target}}
	_, err := n.Federation.Link(t.Context(), testnode.PlainCall(), request)
	testkit.Check(t, err)
}

func TestAFormatIsFoundInAnyCaseAndGetsOnlyThePart(t *testing.T) {
	acme := testnode.Alone(t)
	acme.Commit("cart", testnode.CartGraph())
	got, err := export(t, acme, api.ExportRequest{Target: api.Target{Ref: "cart"}, Format: "TREE", Part: "AXLE"})
	testkit.Check(t, err)
	testnode.WantEqual(t, "the file", got.text, "cart: AXLE(ROD 2*WHEEL)")
	testnode.WantEqual(t, "its size", got.bytes, 23)
}

func TestAnOriginalGoesWithNoPartAndNoAssembly(t *testing.T) {
	acme := testnode.Alone(t)
	acme.Commit("cart", testnode.CartGraph())
	cart := api.Target{Ref: "cart"}
	for _, request := range []api.ExportRequest{
		{Target: cart, Original: true, Part: "AXLE"},
		{Target: cart, Original: true, Assemble: true},
	} {
		_, err := export(t, acme, request)
		testnode.WantFault(t, err, fault.Usage, "the whole file")
	}
}

func TestAnOriginalOfSeveralChunksComesBackWhole(t *testing.T) {
	acme := testnode.Alone(t)
	var comment strings.Builder
	for i := range 1_300_000 {
		fmt.Fprintln(&comment, i)
	}
	file := corpus.Wrap("/*" + comment.String() + "*/#1=CARTESIAN_POINT('',(0.,0.,0.));")
	call := testnode.CallWithFiles(map[string]string{"m.stp": file})
	_, err := acme.Models.Import(t.Context(), call, api.ImportRequest{StepFile: api.StepFile{File: "m.stp"}})
	testkit.Check(t, err)
	got, err := export(t, acme, api.ExportRequest{Target: api.Target{Ref: "m"}, Original: true})
	testkit.Check(t, err)
	if got.text != file {
		t.Errorf("got %d bytes that differ from the %d imported", len(got.text), len(file))
	}
}

func TestAMissingLinkedModelStopsAnAssemblyUnlessGapsAreAllowed(t *testing.T) {
	acme := testnode.Alone(t)
	acme.Commit("cart", testnode.CartGraph())
	acme.Commit("wheel", testnode.CartGraph())
	link(t, acme, "cart", "WHEEL", "wheel")
	acme.RemoveRef("wheel")

	request := api.ExportRequest{Target: api.Target{Ref: "cart"}, Format: "tree", Assemble: true}
	got, err := export(t, acme, request)
	testnode.WantFault(t, err, fault.NotFound, "--allow-gaps")
	testnode.WantEqual(t, "the refused file", got.text, "")

	request.AllowGaps = true
	got, err = export(t, acme, request)
	testkit.Check(t, err)
	testnode.WantEqual(t, "the file", got.text, "cart: CART(DECK 2*AXLE(ROD 2*WHEEL))")
	testnode.WantEqual(t, "warnings", len(got.warnings), 1)
}

func TestACircleOfLinksIsNotAssembled(t *testing.T) {
	acme := testnode.Alone(t)
	acme.Commit("cart", testnode.CartGraph())
	link(t, acme, "cart", "WHEEL", "cart")
	_, err := export(t, acme, api.ExportRequest{Target: api.Target{Ref: "cart"}, Assemble: true})
	testnode.WantFault(t, err, fault.Invalid, "leads back")
}

func TestAPreviewAsAPartnerReachesNoModelThatItLacks(t *testing.T) {
	acme, beta := testnode.Pair(t)
	acme.Commit("cart", testnode.CartGraph())
	acme.Commit("private", testnode.CartGraph())
	link(t, acme, "cart", "WHEEL", "private")
	acme.Grant(beta, "cart", api.Terms{})

	_, err := export(t, acme, api.ExportRequest{Target: api.Target{Ref: "cart", AsPartner: "beta"}, Assemble: true})
	testnode.WantFault(t, err, fault.NotFound, "private")
	for _, request := range []api.DiffRequest{{From: "cart", To: "private"}, {From: "private", To: "cart"}} {
		request.AsPartner = "beta"
		_, err = serviceOf(acme).Diff(t.Context(), testnode.PlainCall(), request)
		testnode.WantFault(t, err, fault.NotFound, "private")
	}
	_, err = serviceOf(acme).Validate(t.Context(), testnode.PlainCall(), api.ValidateRequest{Ref: "private", AsPartner: "beta"})
	testnode.WantFault(t, err, fault.NotFound, "private")
}

func TestPacksAreReadOnlyUnderAGrantWithoutWrite(t *testing.T) {
	acme, beta := testnode.Pair(t)
	acme.Commit("m", testnode.NamedPoint("a"))
	isReadOnly := func(n *testnode.Node) bool {
		packed, err := serviceOf(n).ReadPacks(t.Context(), testnode.PlainCall(), api.Target{Ref: "acme/m"})
		testkit.Check(t, err)
		return packed.ReadOnly
	}
	testnode.WantEqual(t, "for the owner", isReadOnly(acme), false)
	acme.Grant(beta, "m", api.Terms{})
	testnode.WantEqual(t, "for a reader", isReadOnly(beta), true)
	acme.Grant(beta, "m", api.Terms{Write: true})
	testnode.WantEqual(t, "for a writer", isReadOnly(beta), false)
}

func TestAFileOnAnUnknownSchemaIsValidatedOnlyWithThatSchema(t *testing.T) {
	acme := testnode.Alone(t)
	call := testnode.CallWithFiles(map[string]string{
		"m.stp": "ISO-10303-21;HEADER;FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');FILE_SCHEMA(('SHOP'));ENDSEC;" +
			"DATA;#1=NAIL(-1.);ENDSEC;END-ISO-10303-21;",
		"s.exp": "SCHEMA shop; ENTITY nail; size: REAL; WHERE positive: size > 0; END_ENTITY; END_SCHEMA; SCHEMA zoo; END_SCHEMA;",
	})
	_, err := serviceOf(acme).Validate(t.Context(), call, api.ValidateRequest{File: "m.stp"})
	testnode.WantFault(t, err, fault.Invalid, "is not known here")

	result, err := serviceOf(acme).Validate(t.Context(), call, api.ValidateRequest{File: "m.stp", Schemas: []string{"s.exp"}})
	testkit.Check(t, err)
	testnode.WantEqual(t, "the schema", result.Schema, "shop")
	testnode.WantEqual(t, "violations", len(result.Violations), 1)
}
