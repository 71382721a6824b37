package api

import (
	"time"

	"github.com/stepmesh/stepmesh/security/audit"
)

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

// Identity says who the caller is.
type Identity struct {
	Company string `json:"company"`
	User    string `json:"user"`
	Role    string `json:"role"`
}

// TokenRequest is the request of CreateToken.
type TokenRequest struct {
	User    string `json:"user"`
	Role    string `json:"role,omitempty" enum:"reader,editor,admin" doc:"reader by default"`
	Expires string `json:"expires,omitempty" doc:"a duration such as 8h or 30d; 30d by default"`
}

// Token describes a user's token.
type Token struct {
	ID      string    `json:"id"`
	Token   string    `json:"token,omitempty" doc:"shown only when it is made"`
	User    string    `json:"user"`
	Role    string    `json:"role"`
	Expires time.Time `json:"expires"`
}

// ByID names a record.
type ByID struct {
	ID string `json:"id"`
}
