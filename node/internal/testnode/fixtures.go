package testnode

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// WantEqual fails the test unless a value is deeply equal to the expected one.
func WantEqual[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

// WantFault fails the test unless an error is of a kind, and holds some words.
func WantFault(t testing.TB, err error, kind fault.Kind, words string) {
	t.Helper()
	if err == nil {
		t.Errorf("got no error, want one of the kind %s", kind)
		return
	}
	if got := fault.KindOf(err); got != kind {
		t.Errorf("%q is of the kind %s, want %s", err, got, kind)
	}
	if !strings.Contains(err.Error(), words) {
		t.Errorf("%q does not say %q", err, words)
	}
}

// CallWithFiles starts a call that supplies some texts, by their file names.
func CallWithFiles(texts map[string]string) *op.Call {
	files := fstest.MapFS{}
	for name, text := range texts {
		files[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return Call(op.Attachments{Files: files})
}

// PlainCall starts a call that supplies nothing.
func PlainCall() *op.Call { return Call(op.Attachments{}) }

// CartGraph returns the first version of sample.Cart.
func CartGraph() *graph.Graph { return sample.NewCart().Root.Graph(brep.Millimetre) }

// NamedPoint returns a model whose one instance, #1, is a point with a name.
func NamedPoint(name string) *graph.Graph {
	var b graph.Builder
	b.Add("cartesian_point", part21.String(name), part21.ListOf([]float64{0, 0, 0}, part21.Real))
	return b.Graph(part21.NewHeader("AUTOMOTIVE_DESIGN"))
}

// Alone returns acme, which has founded a mesh and does not serve.
func Alone(t testing.TB) *Node {
	t.Helper()
	n := New(t)
	testkit.Check(t, n.Mesh.Init("acme"))
	return n
}

// RemoveRef removes a model, a version or a pulled copy.
func (n *Node) RemoveRef(reference string) {
	n.t.Helper()
	_, err := n.Models.Remove(n.t.Context(), PlainCall(), api.Reference{Ref: reference})
	testkit.Check(n.t, err)
}

// HeadOf returns the number of the newest version on an own model's main branch.
func (n *Node) HeadOf(model string) int {
	n.t.Helper()
	h, err := n.Models.OwnHistory(model)
	testkit.Check(n.t, err)
	return h.Branches[store.Main]
}

// RowsIn counts the records of a table, by the name that it is stored under.
func (n *Node) RowsIn(table string) int {
	n.t.Helper()
	rows, err := store.Table[json.RawMessage](table).ReadAll(n.Store, nil)
	testkit.Check(n.t, err)
	return len(rows)
}
