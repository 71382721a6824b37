package federation

import (
	"cmp"
	"context"
	"time"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/op"
)

// Invite makes a code that admits one company.
func (svc *Service) Invite(_ context.Context, call *op.Call, request api.InviteRequest) (i api.Invitation, err error) {
	if i.Expires, err = api.ParseExpiry(cmp.Or(request.Expires, "7d")); err == nil {
		i.Code, err = svc.mesh.Invite(request.Name, time.Until(i.Expires), call.User)
	}
	return i, err
}

// Partners lists the other members.
func (svc *Service) Partners(ctx context.Context, _ *op.Call, _ struct{}) ([]api.Partner, error) {
	replies, err := askPartners(ctx, svc, api.Scope{}, func(partner mesh.Member) (bool, error) {
		return svc.mesh.Online(ctx, partner), nil
	})
	if err != nil {
		return nil, err
	}
	partners := []api.Partner{}
	for _, reply := range replies() {
		partners = append(partners, api.Partner{Name: reply.partner.Name, ID: reply.partner.ID, Online: reply.result})
	}
	return partners, nil
}

// RemovePartner removes a partner.
func (svc *Service) RemovePartner(ctx context.Context, call *op.Call, request api.Company) (api.Removal, error) {
	partner, err := svc.mesh.Lookup(ctx, request.Name)
	if err != nil {
		return api.Removal{}, err
	}
	fromMesh, err := svc.mesh.Remove(ctx, partner, call.User)
	if err != nil {
		return api.Removal{}, err
	}
	return api.Removal{Company: api.Company{Name: partner.Name}, FromMesh: fromMesh}, svc.sharing.RevokePartner(call, partner)
}

// LimitsRequest is the request of SetLimits. A limit that is zero stays as it is.
type LimitsRequest struct {
	api.Company
	mesh.Limits
}

// SetLimits changes a partner's limits.
func (svc *Service) SetLimits(ctx context.Context, call *op.Call, request LimitsRequest) (mesh.Limits, error) {
	partner, err := svc.mesh.Lookup(ctx, request.Name)
	if err == nil && request.Limits != (mesh.Limits{}) {
		err = svc.mesh.SetLimits(partner, request.Limits, call.User)
	}
	return svc.mesh.Limits(partner.ID), err
}

// Init founds a mesh.
func (svc *Service) Init(_ context.Context, _ *op.Call, request api.Company) (api.Company, error) {
	return request, svc.mesh.Init(request.Name)
}

// Join enters the mesh that an invite is for.
func (svc *Service) Join(ctx context.Context, _ *op.Call, request api.JoinRequest) (api.Company, error) {
	err := svc.mesh.Join(ctx, request.Code, request.Broker)
	return api.Company{Name: svc.models.Company()}, err
}

// RotateKeys replaces the node's keys.
func (svc *Service) RotateKeys(ctx context.Context, call *op.Call, _ struct{}) (api.Keys, error) {
	fingerprint, err := svc.mesh.Rotate(ctx, call.User)
	if err == nil {
		call.Warnf("earlier backups hold only the old keys, and are now out of date: run 'stepmesh backup' again")
	}
	return api.Keys{Fingerprint: fingerprint}, err
}
