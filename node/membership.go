package node

import (
	"cmp"
	"context"
	"time"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
)

// BrokerOptions say how to reach a NATS server that stepmesh does not host.
type BrokerOptions = broker.Access

// Limits bound what one partner may ask of this node.
type Limits = mesh.Limits

// The operations on a node's place in its mesh.
var (
	Init = define(spec{name: "init", route: "POST /mesh", summary: "Found a mesh", role: admin},
		func(c *call, _ context.Context, request Company) (Company, error) {
			return request, c.mesh.Init(request.Name)
		})
	Invite = define(spec{name: "invite", route: "POST /invites", summary: "Make a code that admits one company", role: admin},
		(*call).invite)
	Join = define(spec{name: "join", route: "POST /mesh/join", summary: "Join a mesh", role: admin},
		func(c *call, ctx context.Context, request JoinRequest) (Company, error) {
			err := c.mesh.Join(ctx, request.Code, request.Broker)
			return Company{c.name()}, err
		})
	Partners = define(spec{name: "partners", route: "GET /partners", summary: "List the other members", role: reader},
		(*call).partners)
	RemovePartner = define(spec{name: "partners-remove", route: "DELETE /partners", summary: "Remove a partner", role: admin},
		(*call).removePartner)
	SetLimits = define(spec{name: "partners-limit", route: "PUT /partners/limits", summary: "Change a partner's limits", role: admin},
		(*call).setLimits)
	RotateKeys = define(spec{name: "keys-rotate", route: "POST /keys", summary: "Replace this node's keys", role: admin},
		func(c *call, ctx context.Context, _ struct{}) (keys Keys, err error) {
			keys.Fingerprint, err = c.mesh.Rotate(ctx, c.user)
			if err == nil {
				c.warnf("earlier backups hold only the old keys, and are now out of date: run 'stepmesh backup' again")
			}
			return keys, err
		})
)

// Company names a member of the mesh.
type Company struct {
	Name string `json:"name"`
}

// Keys describes a node's public keys.
type Keys struct {
	Fingerprint string `json:"fingerprint"`
}

// InviteRequest is the request of Invite.
type InviteRequest struct {
	Company
	Expires string `json:"expires,omitempty" doc:"a duration such as 2h or 30d; 7d by default"`
}

// Invitation is the result of Invite.
type Invitation struct {
	Code    string    `json:"code"`
	Expires time.Time `json:"expires"`
}

func (c *call) invite(_ context.Context, request InviteRequest) (i Invitation, err error) {
	if i.Expires, err = parseExpiry(cmp.Or(request.Expires, "7d")); err == nil {
		i.Code, err = c.mesh.Invite(request.Name, time.Until(i.Expires), c.user)
	}
	return i, err
}

// JoinRequest is the request of Join.
type JoinRequest struct {
	Code   string        `json:"code"`
	Broker BrokerOptions `json:"broker,omitzero"`
}

// Partner is another member of the mesh.
type Partner struct {
	Name   string `json:"name"`
	ID     string `json:"id"`
	Online bool   `json:"online"`
}

func (c *call) partners(ctx context.Context, _ struct{}) ([]Partner, error) {
	replies, err := askPartners(ctx, c, Scope{}, func(partner mesh.Member) (bool, error) { return c.mesh.Online(ctx, partner), nil })
	if err != nil {
		return nil, err
	}
	partners := []Partner{}
	for _, reply := range replies() {
		partners = append(partners, Partner{reply.partner.Name, reply.partner.ID, reply.result})
	}
	return partners, nil
}

// Removal is the result of RemovePartner.
type Removal struct {
	Company
	FromMesh bool `json:"from_mesh" doc:"the founder removed it for everyone; else only this node refuses it"`
}

func (c *call) removePartner(ctx context.Context, request Company) (Removal, error) {
	partner, err := c.mesh.Lookup(ctx, request.Name)
	if err != nil {
		return Removal{}, err
	}
	fromMesh, err := c.mesh.Remove(ctx, partner, c.user)
	if err != nil {
		return Removal{}, err
	}
	return Removal{Company{partner.Name}, fromMesh}, c.revokeWhere(func(g grant) bool { return g.Partner.ID == partner.ID })
}

// LimitsRequest is the request of SetLimits. A limit that is zero stays as it is.
type LimitsRequest struct {
	Company
	Limits
}

func (c *call) setLimits(ctx context.Context, request LimitsRequest) (Limits, error) {
	partner, err := c.mesh.Lookup(ctx, request.Name)
	if err == nil && request.Limits != (Limits{}) {
		err = c.mesh.SetLimits(partner, request.Limits, c.user)
	}
	return c.mesh.Limits(partner.ID), err
}
