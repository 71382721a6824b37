package node

import (
	"context"
	"errors"
	"log/slog"
	"reflect"
	"sync"

	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// node is an open directory.
type node struct {
	store  *store.Store
	mesh   *mesh.Mesh
	log    *slog.Logger
	wiring wiring

	// closing is closed when the directory is about to be let go. A call that idles must return then.
	closing      chan struct{}
	beginClosing func()

	// Work that outlives its call runs in background, and ends with lifetime.
	lifetime    context.Context
	endLifetime func()
	background  rescue.Group

	states     sync.Map // reflect.Type → pointer to a value of it
	modelLocks sync.Map // store.ModelID → *modelLock
}

func open(dir string, log *slog.Logger) (*node, error) {
	st, err := store.Open(dir)
	if err != nil {
		return nil, err
	}
	n := &node{store: st, log: log, wiring: newWiring(), closing: make(chan struct{})}
	n.beginClosing = sync.OnceFunc(func() { close(n.closing) })
	n.lifetime, n.endLifetime = context.WithCancel(context.Background())
	if n.mesh, err = mesh.Open(st); err != nil {
		return nil, errors.Join(err, st.Close())
	}
	return n, nil
}

func (n *node) close() error {
	n.endLifetime()
	n.background.Wait()
	return errors.Join(n.mesh.Close(), n.store.Close())
}

// stateOf returns the node's one value of a type, where a feature keeps what it holds in memory. It starts as zero.
func stateOf[T any](n *node) *T {
	state, ok := n.states.Load(reflect.TypeFor[T]())
	if !ok {
		state, _ = n.states.LoadOrStore(reflect.TypeFor[T](), new(T))
	}
	return state.(*T)
}

// name returns this company's name, which is empty until the node is in a mesh.
func (n *node) name() string { return n.mesh.Self().Name }
