// Package testnode starts the lower services of real nodes, for the tests of the packages that are built on them.
package testnode

import (
	"context"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/registry"
	"github.com/stepmesh/stepmesh/node/internal/sharing"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Node is one company's store, mesh and services, up to federation. It has no socket, no HTTP and no background work.
type Node struct {
	Store      *store.Store
	Mesh       *mesh.Mesh
	Events     *events.Service
	Registry   *registry.Service
	Models     *models.Service
	Sharing    *sharing.Service
	Federation *federation.Service
	Log        *testkit.Log

	t testing.TB
}

// New returns a node that is in no mesh. Partners could ask it for what federation declares, and for more.
func New(t testing.TB, more ...federation.Handler) *Node {
	t.Helper()
	st, err := store.Open(t.TempDir())
	testkit.Check(t, err)
	t.Cleanup(func() { testkit.Check(t, st.Close()) })
	m, err := mesh.Open(st)
	testkit.Check(t, err)
	t.Cleanup(func() { testkit.Check(t, m.Close()) })

	n := &Node{Store: st, Mesh: m, Events: events.New(st, m), Registry: registry.New(st), Log: &testkit.Log{}, t: t}
	n.Models = models.New(st, m, n.Events, n.Registry)
	n.Sharing = sharing.New(st, m, n.Events, n.Models, sharing.Hooks{})
	n.Federation = federation.New(st, m, n.Registry, n.Models, n.Sharing, n.Log.Logger())
	t.Cleanup(n.Federation.Close)
	n.Federation.Handle(append(federation.Handlers(), more...)...)
	n.Models.Hooks = models.Hooks{
		OnCommit:        []func(context.Context, *op.Call, *models.NewVersion) error{n.Models.AnnounceVersion, n.Sharing.PublishVersion},
		OnRelease:       []func(context.Context, *op.Call, *models.NewRelease) error{n.Sharing.PublishRelease},
		OnLock:          []func(*store.Tx, string, string, api.Lock) error{n.Sharing.RecordLock},
		OnPreview:       []func(context.Context, *op.Call, *models.Snapshot) ([]api.News, error){n.Sharing.PreviewVersion},
		OnRemoveVersion: []func(context.Context, *op.Call, *models.Removal) error{n.Sharing.ForgetVersion},
		OnRemoveModel:   []func(*op.Call, *store.Tx, store.ModelID) error{events.Forget, n.Sharing.Forget},
		OnRemoveCopy:    []func(*op.Call, *store.Tx, store.ModelID) error{federation.Forget},
	}
	return n
}

// Pair returns acme, which hosts a broker on loopback, and its partner beta.
func Pair(t testing.TB, more ...federation.Handler) (acme, beta *Node) {
	t.Helper()
	acme, beta = New(t, more...), New(t, more...)
	testkit.Check(t, acme.Mesh.Init("acme"))
	acme.serve("127.0.0.1:0")
	code, err := acme.Mesh.Invite("beta", time.Hour, "")
	testkit.Check(t, err)
	testkit.Check(t, beta.Mesh.Join(t.Context(), code, broker.Access{}))
	beta.serve("")
	testkit.Eventually(t, "they know each other", func() bool { return len(acme.Mesh.Partners()) == 1 && len(beta.Mesh.Partners()) == 1 })
	return acme, beta
}

func (n *Node) serve(listen string) {
	n.t.Helper()
	testkit.Check(n.t, n.Mesh.Serve(n.t.Context(), mesh.ServeOptions{Listen: listen, Log: n.Log.Logger()}, n.Federation.Answer))
}

// Call starts a call of an admin called "tester".
func Call(with op.Attachments) *op.Call {
	return op.NewCall(op.Principal{User: "tester", Role: op.Admin}, with)
}

// Commit makes a graph the next version of an own model, as an import would.
func (n *Node) Commit(model string, g *graph.Graph) api.Committed {
	n.t.Helper()
	made, err := n.Models.Commit(n.t.Context(), Call(op.Attachments{}), models.Change{Model: model, Build: models.Matched(g)})
	testkit.Check(n.t, err)
	return made
}

// Grant shares a model with a partner.
func (n *Node) Grant(partner *Node, model string, terms api.Terms) {
	n.t.Helper()
	terms.GrantID = api.GrantID{Partner: partner.Mesh.Self().Name, Model: model}
	_, err := n.Sharing.Grant(n.t.Context(), Call(op.Attachments{}), api.GrantRequest{Terms: terms})
	testkit.Check(n.t, err)
}
