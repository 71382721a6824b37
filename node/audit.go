package node

import (
	"context"

	"github.com/stepmesh/stepmesh/security/audit"
)

// Audit lists who read or was refused what, and the changes to rights.
var Audit = define(spec{name: "audit", route: "GET /audit", summary: "Read the audit record", role: admin}, (*call).audit)

// AuditRequest is the request of Audit.
type AuditRequest struct {
	Partner string `json:"partner,omitempty"`
	Model   string `json:"model,omitempty"`
	Action  string `json:"action,omitempty" doc:"such as read, refused or grant"`
	Since   string `json:"since,omitempty" doc:"a date, a time, or how long ago, such as 7d"`
	Until   string `json:"until,omitempty"`
	Limit   int    `json:"limit,omitempty" doc:"only this many of the newest"`
	Before  uint64 `json:"before,omitempty" doc:"only entries with a lower number, for the page before"`
}

// AuditEntry is one thing that happened.
type AuditEntry = audit.Entry

func (c *call) audit(_ context.Context, request AuditRequest) (_ []AuditEntry, err error) {
	filter := audit.Filter{
		Partner: request.Partner, Model: request.Model, Action: audit.Action(request.Action), Last: request.Limit, Before: request.Before,
	}
	if request.Since != "" {
		filter.Since, err = parseMoment(request.Since, -1)
	}
	if request.Until != "" && err == nil {
		filter.Until, err = parseMoment(request.Until, -1)
	}
	if err != nil {
		return nil, err
	}
	return c.mesh.Audit().List(filter)
}
