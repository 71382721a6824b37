package proposal_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/parts"
	"github.com/stepmesh/stepmesh/internal/proposal"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/security/view"
)

// checkout is a whole version and a partner's view of it.
type checkout struct {
	t           *testing.T
	whole, seen *graph.Graph
	terms       proposal.Terms
}

func checkOut(t *testing.T, whole *graph.Graph, rules view.Rules) checkout {
	t.Helper()
	schema := parts.SchemaOf(whole)
	v, err := view.New(t.Context(), view.Source{Graph: whole, Schema: schema}, rules)
	testkit.Check(t, err)
	return checkout{t, whole, v.Graph, proposal.Terms{Boxes: v.Boxes, HiddenAttributes: rules.HideAttributes, Schema: schema}}
}

// outcome is what became of a check-in.
type outcome struct {
	proposal.Applied
	revised *graph.Graph
	told    []string // the partner
}

// try takes a proposal with the ids of the view.
func (c checkout) try(sent *graph.Graph) (o outcome, err error) {
	if err := proposal.RefuseFaults(c.t.Context(), c.terms.Schema, c.seen, sent); err != nil {
		return o, err
	}
	if o.revised, o.told, err = proposal.Read(c.seen, sent, c.seen != c.whole); err != nil {
		return o, err
	}
	if err := c.terms.Refuse(c.seen, o.revised); err != nil {
		return o, err
	}
	renumber := func(id part21.ID) part21.ID {
		if _, known := c.seen.Index(id); known {
			return id
		}
		return id + c.whole.MaxID()
	}
	instances := slices.Clone(o.revised.Instances())
	for i, in := range instances {
		in.ID = renumber(in.ID)
		instances[i] = in.MapRefs(renumber)
	}
	if o.revised, err = graph.New(o.revised.Header(), instances); err != nil {
		return o, err
	}
	o.Applied = proposal.Apply(c.whole, c.seen, o.revised, 0)
	return o, nil
}

func (c checkout) send(sent *graph.Graph) outcome {
	c.t.Helper()
	o, err := c.try(sent)
	testkit.Check(c.t, err)
	return o
}

// checkIn takes a file with ids of its own.
func (c checkout) checkIn(file *graph.Graph) outcome {
	c.t.Helper()
	return c.send(replication.Match(c.seen, file, 0))
}

// diff lists the changes to parts, as "PART change", with the property if there is one.
func diff(a, b *graph.Graph) string {
	var rows []string
	for _, c := range replication.DiffParts(a, b, replication.Compare(a, b)) {
		rows = append(rows, strings.TrimSpace(fmt.Sprint(c.Part, " ", c.Change, " ", c.What)))
	}
	slices.Sort(rows)
	return strings.Join(slices.Compact(rows), "; ")
}

func wantEqual[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func wantNote(t *testing.T, notes []string, words string) {
	t.Helper()
	if !strings.Contains(strings.Join(notes, "\n"), words) {
		t.Errorf("the notes %q lack %q", notes, words)
	}
}

// replaced returns a graph with some texts of its file replaced, in pairs.
func replaced(t *testing.T, g *graph.Graph, pairs ...string) *graph.Graph {
	t.Helper()
	var text bytes.Buffer
	for _, in := range g.Instances() {
		text.WriteString(in.String() + "\n")
	}
	for i := 0; i < len(pairs); i += 2 {
		if !strings.Contains(text.String(), pairs[i]) {
			t.Fatalf("the model has no %s", pairs[i])
		}
	}
	return corpus.Parse(t, strings.NewReplacer(pairs...).Replace(text.String())).WithHeader(g.Header())
}

func fromOtherSystem(g *graph.Graph) *graph.Graph {
	header := g.Header()
	header.Entities = slices.Clone(header.Entities)
	for i, r := range header.Entities {
		if r.Name == "FILE_NAME" {
			values := r.Params.Slice()
			values[5] = part21.String("Other CAD")
			header.Entities[i] = part21.NewRecord(r.Name, values...)
		}
	}
	return g.WithHeader(header)
}

func partOf(g *graph.Graph, number string) *product.Part { return product.Of(g).Find(number)[0] }
