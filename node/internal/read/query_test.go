package read_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/read"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// snapshot is a graph with no store behind it.
type snapshot struct {
	graph  *graph.Graph
	schema *express.Schema
	steps  int
}

func (s snapshot) Graph() *graph.Graph              { return s.graph }
func (s snapshot) Schema() (*express.Schema, error) { return s.schema, nil }
func (s snapshot) StepBudget() int                  { return s.steps }

func (s snapshot) IndexOf(id part21.ID) (int32, error) {
	index, ok := s.graph.Index(id)
	if !ok {
		return 0, fault.NotFound.Errorf("there is no #%d", id)
	}
	return index, nil
}

func shop(t *testing.T) snapshot {
	t.Helper()
	schemas, err := express.Compile(express.Source{Name: "shop.exp", Text: `SCHEMA shop;
		ENTITY nut; size : INTEGER; END_ENTITY;
		ENTITY wing_nut SUBTYPE OF (nut); END_ENTITY;
		ENTITY box; content : nut; END_ENTITY;
		ENTITY sack; content : nut; END_ENTITY;
		ENTITY bolt; END_ENTITY;
	END_SCHEMA;`})
	testkit.Check(t, err)
	g := corpus.Parse(t, "#10=NUT(4);#20=BOX(#10);#30=WING_NUT(6);#40=NUT(8);#50=SACK(#10);#60=BOX(#40);")
	return snapshot{graph: g, schema: schemas[0], steps: 1000}
}

func query(t *testing.T, s snapshot, request api.QueryRequest) api.Page {
	t.Helper()
	page, err := read.Query(t.Context(), s, request)
	testkit.Check(t, err)
	return page
}

func TestAPageHoldsItsMatchesAndNamesTheNext(t *testing.T) {
	s := shop(t)
	for _, c := range []struct {
		request api.QueryRequest
		want    []part21.ID
		next    part21.ID
	}{
		{api.QueryRequest{Limit: 2}, []part21.ID{10, 20}, 30},
		{api.QueryRequest{Limit: 2, From: 50}, []part21.ID{50, 60}, 0},
		{api.QueryRequest{From: 51}, []part21.ID{60}, 0},
		{api.QueryRequest{From: 61}, nil, 0},
		{api.QueryRequest{Type: "nut", Limit: 1}, []part21.ID{10}, 30},
		{api.QueryRequest{Type: " nut ", From: 30}, []part21.ID{30, 40}, 0},
		{api.QueryRequest{Type: "nut", Where: "size <> 6", Limit: 1}, []part21.ID{10}, 40},
		{api.QueryRequest{UsersOf: 10, Type: "sack"}, []part21.ID{50}, 0},
		{api.QueryRequest{UsersOf: 10}, []part21.ID{20, 50}, 0}, // the row before has left the graph's list alone
	} {
		page := query(t, s, c.request)
		var got []part21.ID
		for _, instance := range page.Instances {
			got = append(got, instance.ID)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%+v: got %v, want %v", c.request, got, c.want)
		}
		if page.Next != c.next {
			t.Errorf("%+v: the next is %d, want %d", c.request, page.Next, c.next)
		}
	}
}

func repeated(t *testing.T, count int, instance string) snapshot {
	t.Helper()
	var text strings.Builder
	for id := 1; id <= count; id++ {
		fmt.Fprintf(&text, "#%d=%s;\n", id, instance)
	}
	return snapshot{graph: corpus.Parse(t, text.String())}
}

func TestAPageEndsAt5000InstancesButACountGoesOn(t *testing.T) {
	s := repeated(t, 5002, "NUT(1)")
	if got := query(t, s, api.QueryRequest{Limit: 9000}).Next; got != 5001 {
		t.Errorf("the next page starts at %d, want 5001", got)
	}
	if got := query(t, s, api.QueryRequest{Count: true}).Count; got != 5002 {
		t.Errorf("the count is %d, want 5002", got)
	}
}

func TestAPageEndsWithTheInstanceThatTakesItPastAMegabyte(t *testing.T) {
	s := repeated(t, 4, "NOTE('"+strings.Repeat("x", 600_000)+"')")
	if got := query(t, s, api.QueryRequest{}).Next; got != 3 {
		t.Errorf("the next page starts at %d, want 3", got)
	}
}

func TestABadQueryIsRefusedByItsKind(t *testing.T) {
	s := shop(t)
	for request, want := range map[api.QueryRequest]fault.Kind{
		{Limit: -1}:                    fault.Usage,
		{Type: "nut", Where: "size >"}: fault.Usage,
		{UsersOf: 11}:                  fault.NotFound,
		{Type: "nut", Where: "SIZEOF(QUERY(x <* [1:5000] | x > size)) = 0"}: fault.Limit, // of the snapshot's steps
	} {
		if _, err := read.Query(t.Context(), s, request); !errors.Is(err, want) {
			t.Errorf("%+v: got %v, want %v", request, err, want)
		}
	}
}

func TestOnlyATypeThatNeitherSchemaNorGraphKnowsIsWarnedOf(t *testing.T) {
	s := shop(t)
	s.graph = corpus.Parse(t, "#1=WASHER();")
	for entity, want := range map[string]bool{"bolt": false, "washer": false, "wahser": true} {
		if got := query(t, s, api.QueryRequest{Type: entity}).Warning != ""; got != want {
			t.Errorf("%s: a warning is %t, want %t", entity, got, want)
		}
	}
}

func TestAttributesThatTheSchemaDoesNotNameAreNamedByPosition(t *testing.T) {
	s := shop(t)
	s.graph = corpus.Parse(t, "#1=NUT(4,5);#2=WASHER(4);#3=(A(4)B(5));")
	for id, want := range map[part21.ID]string{1: `{"size":4,"2":5}`, 2: `{"1":4}`, 3: `{"a.1":4,"b.1":5}`} {
		shown, err := read.Show(t.Context(), s, api.ShowRequest{ID: id})
		testkit.Check(t, err)
		got, err := json.Marshal(shown.Instance.Attributes)
		testkit.Check(t, err)
		if string(got) != want {
			t.Errorf("#%d has %s, want %s", id, got, want)
		}
	}
}
