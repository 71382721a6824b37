package sharing_test

import (
	"math"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/sharing"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// thing is a part of a design that a test changes: a block of some length, or an assembly.
type thing struct {
	number, name string
	length       float64
	place        float64
	children     []*thing
}

func block(number string, length float64) *thing {
	return &thing{number: number, length: length, place: math.Floor(length)}
}

func assembly(number string, children ...*thing) *thing {
	return &thing{number: number, children: children}
}

func top(children ...*thing) *graph.Graph { return assembly("TOP", children...).graph(brep.Millimetre) }

func (t *thing) graph(unit brep.Unit) *graph.Graph { return t.part().Graph(unit) }

func (t *thing) part() *brep.Part {
	part := &brep.Part{Number: t.number, Name: t.name}
	if t.length > 0 {
		part.Solids = sample.Block(t.length, math.Ceil(t.length/2), math.Ceil(t.length/3))
	}
	for _, child := range t.children {
		part.Components = append(part.Components, brep.Component{Part: child.part(), At: brep.At(0, 0, child.place)})
	}
	return part
}

func (t *thing) clone() *thing {
	twin := *t
	twin.children = nil
	for _, child := range t.children {
		twin.children = append(twin.children, child.clone())
	}
	return &twin
}

// all returns the thing and all below it.
func (t *thing) all() []*thing {
	things := []*thing{t}
	for _, child := range t.children {
		things = append(things, child.all()...)
	}
	return things
}

func (t *thing) parentOf(child *thing) *thing {
	all := t.all()
	return all[slices.IndexFunc(all, func(parent *thing) bool { return slices.Contains(parent.children, child) })]
}

func (t *thing) take(child *thing) {
	parent := t.parentOf(child)
	parent.children = slices.DeleteFunc(parent.children, func(other *thing) bool { return other == child })
}

// hasLength reports whether a graph holds a length anywhere, in millimetres or in inches.
func hasLength(g *graph.Graph, length float64) bool {
	for _, in := range g.Instances() {
		for leaf := range in.Leaves() {
			x, _ := leaf.Float()
			if math.Abs(x-length) < 1e-6 || math.Abs(x*25.4-length) < 1e-6 {
				return true
			}
		}
	}
	return false
}

func hiding(parts ...string) api.Terms { return api.Terms{Rules: api.Rules{HideParts: parts}} }

// parts returns the numbers of the parts that the partner sees in a version, in order.
func (s shared) parts(reference string) string {
	s.t.Helper()
	var numbers []string
	for _, part := range product.Of(s.seen(reference).Graph()).Parts {
		numbers = append(numbers, part.Number)
	}
	slices.Sort(numbers)
	return strings.Join(numbers, " ")
}

// history returns the numbers of the versions that the partner can read.
func (s shared) history() (numbers []int) {
	s.t.Helper()
	h, _, err := s.views().Open(s.t.Context(), "m")
	if err != nil {
		return nil
	}
	versions, err := h.Versions()
	testkit.Check(s.t, err)
	for _, version := range versions {
		numbers = append(numbers, version.Number)
	}
	return numbers
}

func (s shared) heldBack() string {
	s.t.Helper()
	grants, err := s.acme.Sharing.Grants(s.t.Context(), testnode.PlainCall(), struct{}{})
	testkit.Check(s.t, err)
	return grants[0].HeldBack
}

func (s shared) wantHeld(words string) {
	s.t.Helper()
	if got := s.heldBack(); !strings.Contains(got, words) || got == "" {
		s.t.Errorf("held back for %q, want %q", got, words)
	}
}

func (s shared) wantServed(parts string) {
	s.t.Helper()
	testnode.WantEqual(s.t, "the reason to hold back", s.heldBack(), "")
	testnode.WantEqual(s.t, "the parts", s.parts("m"), parts)
}

// commit makes the next version on a branch, and returns the warnings.
func (s shared) commit(branch string, g *graph.Graph) string {
	s.t.Helper()
	return s.warningsOf(func(call *op.Call) error {
		_, err := s.acme.Models.Commit(s.t.Context(), call, models.Change{Model: "m", Branch: branch, Build: models.Matched(g)})
		return err
	})
}

// exactly is the change that commits a graph with the ids that it has.
func exactly(g *graph.Graph) models.Change {
	return models.Change{Model: "m", Build: func(*models.Snapshot, part21.ID) (*graph.Graph, error) { return g, nil }}
}

func (s shared) warningsOf(do func(*op.Call) error) string {
	s.t.Helper()
	var warnings []string
	testkit.Check(s.t, do(testnode.Call(op.Attachments{Notices: func(n api.Notice) { warnings = append(warnings, n.Warning) }})))
	return strings.TrimSpace(strings.Join(warnings, "\n"))
}

func (s shared) grant(terms api.Terms, dryRun bool) (api.Effect, error) {
	terms.GrantID = api.GrantID{Partner: "beta", Model: "m"}
	return s.acme.Sharing.Grant(s.t.Context(), testnode.PlainCall(), api.GrantRequest{Terms: terms, DryRun: dryRun})
}

func (s shared) regrant(terms api.Terms) {
	s.t.Helper()
	s.acme.Grant(s.beta, "m", terms)
}

func (s shared) approve(request api.ApproveRequest) (api.News, error) {
	request.Partner = "beta"
	if request.Model == "" {
		request.Model = "m"
	}
	return s.acme.Sharing.Approve(s.t.Context(), testnode.PlainCall(), request)
}

func (s shared) mustApprove(request api.ApproveRequest) api.News {
	s.t.Helper()
	news, err := s.approve(request)
	testkit.Check(s.t, err)
	return news
}

func (s shared) release(reference, name string) {
	s.t.Helper()
	request := api.NameRequest{Reference: api.Reference{Ref: reference}, Name: name}
	_, err := s.acme.Models.Release(s.t.Context(), testnode.PlainCall(), request)
	testkit.Check(s.t, err)
}

func (s shared) revert(reference string) {
	s.t.Helper()
	_, err := s.acme.Models.Revert(s.t.Context(), testnode.PlainCall(), api.RevertRequest{Reference: api.Reference{Ref: reference}})
	testkit.Check(s.t, err)
}

func (s shared) merge(request api.MergeRequest) api.MergeResult {
	s.t.Helper()
	request.Model = "m"
	result, err := s.acme.Models.Merge(s.t.Context(), testnode.PlainCall(), request)
	testkit.Check(s.t, err)
	if len(result.Conflicts) > 0 {
		s.t.Fatalf("the merge has the conflicts %v", result.Conflicts)
	}
	return result
}

func (s shared) lastEvent() api.EventData {
	s.t.Helper()
	var last events.Entry
	for from := (events.Position{}); ; {
		page, err := sharing.Events(s.t.Context(), s.views(), from)
		testkit.Check(s.t, err)
		if len(page.Events) == 0 {
			return last.Data
		}
		last, from = page.Events[len(page.Events)-1], page.End
	}
}
