package models

import (
	"cmp"
	"context"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Company returns this company's name, which is empty until the node is in a mesh.
func (svc *Service) Company() string { return svc.mesh.Self().Name }

// Located is a reference whose owner has been looked up.
type Located struct {
	api.Ref
	Owner mesh.Member // zero for the node's own model
}

// IsOwn reports whether the model is this node's.
func (l Located) IsOwn() bool { return l.Owner.ID == "" }

// IsOwnName reports whether the owner in a reference is this node.
func (svc *Service) IsOwnName(name string) bool {
	return name == "" || strings.EqualFold(name, svc.Company())
}

// Locate parses a reference, and looks its owner up.
func (svc *Service) Locate(ctx context.Context, reference string) (l Located, err error) {
	if l.Ref, err = api.ParseRef(reference); err == nil && !svc.IsOwnName(l.Ref.Owner) {
		l.Owner, err = svc.mesh.Lookup(ctx, l.Ref.Owner)
	}
	return l, err
}

// OwnRef parses a reference that must name one of the node's own models.
func (svc *Service) OwnRef(reference string) (api.Ref, error) {
	r, err := api.ParseRef(reference)
	if err == nil && !svc.IsOwnName(r.Owner) {
		err = fault.Denied.Errorf("%s belongs to %s: only its owner can do this", r.Model, r.Owner)
	}
	r.Owner = ""
	return r, err
}

// OwnModel is OwnRef for a reference that must not name a version.
func (svc *Service) OwnModel(reference string) (string, error) {
	r, err := svc.OwnRef(reference)
	if err == nil && r.Selector != "" {
		err = fault.Usage.Errorf("%q names a version: name the model alone, as %q", reference, r.Model)
	}
	return r.Model, err
}

// CopyID identifies the pulled copy of a partner's model.
func (svc *Service) CopyID(owner mesh.Member, model string) store.ModelID {
	return store.ModelID{Owner: svc.mesh.MemberKey(owner), Name: model}
}

// OwnerName returns the name of the company that owns a model.
func (svc *Service) OwnerName(l Located) string { return cmp.Or(l.Owner.Name, svc.Company()) }

// OwnSnapshot returns the whole of a version of an own model.
func (svc *Service) OwnSnapshot(ctx context.Context, reference string) (*Snapshot, error) {
	r, err := svc.OwnRef(reference)
	if err != nil {
		return nil, err
	}
	h, err := svc.OwnHistory(r.Model)
	if err != nil {
		return nil, err
	}
	return h.Load(ctx, r.Selector)
}

const viewOwnerPrefix = "view:"

// IsViewOwner reports whether the histories of an owner are views that were published to a partner.
func IsViewOwner(owner string) bool { return strings.HasPrefix(owner, viewOwnerPrefix) }

// ViewID identifies the history that has been published to a partner.
func (svc *Service) ViewID(partner mesh.Member, model string) store.ModelID {
	return store.ModelID{Owner: viewOwnerPrefix + svc.mesh.MemberKey(partner), Name: model}
}
