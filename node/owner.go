package node

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// located is a reference whose owner has been looked up.
type located struct {
	ref
	owner mesh.Member // zero for the node's own model
}

func (l located) isOwn() bool { return l.owner.ID == "" }

func (n *node) isOwnName(name string) bool { return name == "" || strings.EqualFold(name, n.name()) }

func (n *node) locate(ctx context.Context, reference string) (l located, err error) {
	if l.ref, err = parseRef(reference); err == nil && !n.isOwnName(l.ref.owner) {
		l.owner, err = n.mesh.Lookup(ctx, l.ref.owner)
	}
	return l, err
}

// ownRef parses a reference that must name one of the node's own models.
func (n *node) ownRef(reference string) (ref, error) {
	r, err := parseRef(reference)
	if err == nil && !n.isOwnName(r.owner) {
		err = fault.Denied.Errorf("%s belongs to %s: only its owner can do this", r.model, r.owner)
	}
	r.owner = ""
	return r, err
}

// ownModel is ownRef for a reference that must not name a version.
func (n *node) ownModel(reference string) (string, error) {
	r, err := n.ownRef(reference)
	if err == nil && r.selector != "" {
		err = fault.Usage.Errorf("%q names a version: name the model alone, as %q", reference, r.model)
	}
	return r.model, err
}

// memberKey is how records name a partner: by ids that outlive its name and its keys.
func (n *node) memberKey(partner mesh.Member) string { return n.mesh.ID() + "/" + partner.ID }

// copyID identifies the pulled copy of a partner's model.
func (n *node) copyID(owner mesh.Member, model string) store.ModelID {
	return store.ModelID{Owner: n.memberKey(owner), Name: model}
}

func (n *node) ownerName(l located) string { return cmp.Or(l.owner.Name, n.name()) }

func (c *call) ownSnapshot(ctx context.Context, reference string) (*snapshot, error) {
	if _, err := c.ownRef(reference); err != nil {
		return nil, err
	}
	return (&asker{node: c.node}).snapshot(ctx, reference)
}

// errUseCopy stands for the owner's answer when the user asked for the copy.
var errUseCopy = fault.NotFound.Errorf("there is no pulled copy of that version: run 'stepmesh pull'")

// fallBackOnCopy returns the pulled copy that answers for an unreachable owner, and tells the user how old it is.
// Without one, or after any other error, it returns the cause.
func (c *call) fallBackOnCopy(l located, cause error) (*history, error) {
	asked := errors.Is(cause, errUseCopy)
	if !asked && fault.KindOf(cause) != fault.Unreachable {
		return nil, cause
	}
	h, err := c.history(c.copyID(l.owner, l.model))
	if err != nil {
		return nil, cause
	} else if _, err := h.version(l.selector); err != nil {
		return nil, cause
	} else if !asked {
		ago := strings.Replace(humanize.Time(h.Pulled), "now", "less than a second ago", 1)
		c.warnf("%s is unreachable: this is the copy of %s pulled %s, at %s", l.owner.Name, l.model, ago,
			h.Pulled.Local().Format(time.DateTime))
	}
	return h, nil
}
