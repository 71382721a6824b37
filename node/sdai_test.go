package node

import (
	"errors"
	"os"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/sdai"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// ShareConstructs gives the tests outside this package an empty model "acme/m" on testdata/constructs.exp, as its
// owner's repository and that of a partner that may write.
func ShareConstructs(t *testing.T) (owner, partner sdai.Repository) {
	all := newMesh(t, "acme", "beta")
	must(all[0], AddSchema, AddSchemaRequest{Files: []string{"constructs.exp"}}, WithFiles(os.DirFS("testdata")))
	session := sdai.OpenSession(t.Context())
	_, err := session.Create(all[0].client.Repository(), "m", "constructs")
	check(t, errors.Join(err, session.Update("Start", func() error { return nil })))
	all[0].grant(all[1], "m", Terms{Write: true})
	return all[0].client.Repository(), all[1].client.Repository()
}

func TestWalkingARemoteAssemblyTakesFewRequests(t *testing.T) {
	url := openBroker(t)
	all := newMeshOn(t, BrokerOptions{URLs: []string{url}}, "acme", "beta")
	all[0].importPath("as1", as1(t))
	all[0].grant(all[1], "as1", Terms{})
	tap, err := nats.Connect(url)
	check(t, err)
	defer tap.Close()
	requests, err := tap.SubscribeSync("*.*.*.*")
	check(t, errors.Join(err, tap.Flush()))

	model, err := sdai.OpenSession(t.Context()).Open(all[1].client.Repository(), "acme/as1")
	check(t, err)
	queue, err := model.Extent("shape_definition_representation")
	check(t, err)
	seen := map[part21.ID]bool{}
	for ; len(queue) > 0; queue = queue[1:] {
		in, _ := model.Graph().Get(queue[0].ID())
		for id := range in.Refs() {
			if next, err := model.Instance(id); err == nil && !seen[id] {
				seen[id], queue = true, append(queue, next)
			}
		}
	}
	check(t, tap.Flush())
	if sent, _, _ := requests.Pending(); len(seen) < 6000 || sent == 0 || sent*100 > len(seen) {
		t.Errorf("%d requests for %d instances", sent, len(seen))
	}
}

func TestTransactionsGiveTheStandardsErrors(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	all[0].importGraph("m", corpus.Parse(t, "#1=CARTESIAN_POINT('',(1.,2.));#2=VERTEX_POINT('',#1);"))
	all[0].grant(all[1], "m", Terms{})
	session := sdai.OpenSession(t.Context())
	open := func(co *company) (*sdai.Model, sdai.Instance) {
		model, err := session.Open(co.client.Repository(), "acme/m")
		check(t, err)
		point, err := model.Instance(1)
		check(t, err)
		return model, point
	}
	gives := func(want, got error) {
		if t.Helper(); !errors.Is(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
	model, point := open(all[0])
	_, remote := open(all[1])
	gives(sdai.ErrNoTransaction, point.Set("name", part21.String("a")))
	check(t, session.Begin(sdai.ReadWrite))
	gives(sdai.ErrTransactionExists, session.Begin(sdai.ReadOnly))
	gives(sdai.ErrModelReadOnly, remote.Set("name", part21.String("a")))
	gives(sdai.ErrValueType, point.Set("name", part21.Real(1)))
	gives(sdai.ErrAttributeNotDefined, point.Set("nam", part21.String("a")))
	check(t, point.Delete())
	gives(sdai.ErrInstanceNotFound, point.Delete())
	check(t, session.Abort())

	coordinates, err := point.Aggregate("coordinates")
	check(t, err)
	check(t, session.Update("Edit", func() error {
		gives(sdai.ErrIndexNotValid, coordinates.Put(3, part21.Real(3)))
		it := coordinates.Iterator()
		it.Next()
		return errors.Join(it.Remove(), coordinates.Add(part21.Real(3)))
	}))
	users, err := point.UsedIn("vertex_point.vertex_geometry")
	got := must(all[1], Show, ShowRequest{Target: at("acme/m"), ID: 1}).Instance.Attributes.Get("coordinates")
	if err != nil || len(users) != 1 || model.Version().Number != 2 || got.String() != "(2.,3.)" {
		t.Errorf("got %v, %v and %v", users, err, got)
	}
	all[0].importGraph("m", corpus.Parse(t, "#1=CARTESIAN_POINT('newer',(1.,2.));"))
	gives(sdai.ErrTransactionNotAvail, session.Update("Stale", func() error { return point.Set("name", part21.String("a")) }))
	session.Close()
	gives(sdai.ErrSessionNotOpen, session.Begin(sdai.ReadOnly))
}
