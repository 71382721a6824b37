package node

import (
	"context"
	"sync"

	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
)

// asker is whoever reads the node's own models: one of its users, or a partner. It is the only way to them for an
// operation that a partner can run.
type asker struct {
	node    *node
	partner mesh.Member // zero for the node's own users
	user    string

	mu      sync.Mutex
	touched []touch // for the audit record
}

type touch struct {
	model   string
	version int
}

func (a *asker) isPartner() bool { return a.partner.ID != "" }

// open returns what the asker may know of the model in a reference, and its selector. The owner is this node.
func (a *asker) open(ctx context.Context, reference string) (h *history, selector string, err error) {
	r, err := parseRef(reference)
	if err != nil {
		return nil, "", err
	} else if !a.isPartner() {
		h, err = a.node.ownHistory(r.model)
		return h, r.selector, err
	}
	a.touch(r.model, 0)
	if h, err = a.node.sharedHistory(a.partner, r.model); err != nil {
		return nil, "", err
	}
	a.whileGranted(ctx, h)
	return h, r.selector, nil
}

// whileGranted stops a large reply, which travels in chunks, when the grant behind it ends or changes.
func (a *asker) whileGranted(ctx context.Context, h *history) {
	rpc.WhileAllowed(ctx, func() error {
		g, err := a.node.grantFor(a.partner, h.Name)
		if err == nil && g.Epoch != h.grant.Epoch {
			err = errNoModel(h.Name)
		}
		return err
	})
}

func (a *asker) snapshot(ctx context.Context, reference string) (*snapshot, error) {
	h, selector, err := a.open(ctx, reference)
	if err != nil {
		return nil, err
	}
	s, err := h.load(ctx, selector)
	if err == nil {
		a.touch(h.Name, s.version.Number)
	}
	return s, err
}

// histories returns the history of every model that the asker may know, by name, or of those among some that a partner
// names. It leaves the audit record to touch.
func (a *asker) histories(ctx context.Context, among ...string) (all []*history, err error) {
	switch {
	case !a.isPartner():
		return a.node.histories("")
	case len(among) == 0:
		all, err = a.node.sharedHistories(a.partner)
	default:
		all, err = a.node.sharedAmong(a.partner, among)
	}
	for _, h := range all {
		a.whileGranted(ctx, h)
	}
	return all, err
}

// touch notes that the request read a model, and which version if it is not 0.
func (a *asker) touch(model string, version int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if last := len(a.touched) - 1; last >= 0 && a.touched[last] == (touch{model, 0}) {
		a.touched = a.touched[:last]
	}
	a.touched = append(a.touched, touch{model, version})
}

// askerFor returns the asker of a call: its user, or the partner whose place that user takes.
func (c *call) askerFor(ctx context.Context, asPartner string) (*asker, error) {
	a := &asker{node: c.node, user: c.user}
	if asPartner == "" {
		return a, nil
	}
	var err error
	a.partner, err = c.mesh.Lookup(ctx, asPartner)
	return a, err
}
