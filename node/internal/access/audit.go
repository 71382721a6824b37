package access

import (
	"context"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/security/audit"
)

// Audit reads the audit record.
func (svc *Service) Audit(_ context.Context, _ *op.Call, request api.AuditRequest) (_ []api.AuditEntry, err error) {
	filter := audit.Filter{
		Partner: request.Partner, Model: request.Model, Action: audit.Action(request.Action), Last: request.Limit, Before: request.Before,
	}
	if request.Since != "" {
		filter.Since, err = api.ParseMoment(request.Since, -1)
	}
	if request.Until != "" && err == nil {
		filter.Until, err = api.ParseMoment(request.Until, -1)
	}
	if err != nil {
		return nil, err
	}
	return svc.audit.List(filter)
}
