package op

import (
	"context"
	"reflect"
)

// Role is the least that a user of the HTTP API must be. Whoever can open the directory is an admin.
type Role string

// The roles, from the least to the greatest.
const (
	Reader Role = "reader"
	Editor Role = "editor"
	Admin  Role = "admin"
)

// Spec describes an operation to the ways in that serve it.
type Spec struct {
	Name      string // on the socket, and the operation's id in the OpenAPI document
	Route     string // such as "GET /models", under /api/v1; a GET takes the request's fields from the query string
	Summary   string
	Role      Role
	Upload    bool // reads Call.Files
	Download  bool // writes Call.Output
	Exclusive bool // it erases unused data, so it must not keep that in use
	Light     bool // it needs little memory, and never waits for any
}

// Endpoint is an operation of one node, as the ways in see it.
type Endpoint struct {
	Spec
	Request, Result reflect.Type
	// Run takes the request as JSON, and returns the result so, unless that went to Call.LargeResult.
	Run func(ctx context.Context, call *Call, request []byte) ([]byte, error)
}
