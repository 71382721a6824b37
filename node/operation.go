package node

import (
	"context"
	"encoding/json"
	"reflect"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/rescue"
)

// role is the least that a user of the HTTP API must be. Whoever can open the directory is an admin.
type role string

const (
	reader role = "reader"
	editor role = "editor"
	admin  role = "admin"
)

// spec describes an operation to the doors that serve it.
type spec struct {
	name      string // on the socket, and the operation's id in the OpenAPI document
	route     string // such as "GET /models", under /api/v1; a GET takes the request's fields from the query string
	summary   string
	role      role
	upload    bool // reads call.files
	download  bool // writes call.output
	exclusive bool // it erases unused data, so it must not keep that in use
}

// Operation is one thing that a node does, with the types of its request and its result.
type Operation[Request, Result any] struct {
	spec spec
	run  func(*call, context.Context, Request) (Result, error)
}

// untypedOperation is an Operation as a door sees it.
type untypedOperation interface {
	describe() (s spec, request, result reflect.Type)
	invokeJSON(ctx context.Context, c *call, request []byte) ([]byte, error)
}

var operations = map[string]untypedOperation{}

func define[Request, Result any](
	s spec, run func(*call, context.Context, Request) (Result, error),
) *Operation[Request, Result] {
	op := &Operation[Request, Result]{s, run}
	register[untypedOperation](operations, s.name, op)
	return op
}

func register[T any](registry map[string]T, name string, entry T) {
	if _, taken := registry[name]; taken {
		panic("node: " + name + " is declared twice")
	}
	registry[name] = entry
}

func (op *Operation[Request, Result]) describe() (s spec, request, result reflect.Type) {
	return op.spec, reflect.TypeFor[Request](), reflect.TypeFor[Result]()
}

// invoke is where every call to an operation passes, whatever its door.
func (op *Operation[Request, Result]) invoke(ctx context.Context, c *call, request Request) (result Result, err error) {
	ctx, done := observe(ctx, sideUser, op.spec.name)
	defer done(&err)
	defer rescue.Into(&err, c.log, op.spec.name)
	if op.spec.role != reader && !op.spec.exclusive {
		defer c.store.Using()()
	}
	return op.run(c, ctx, request)
}

func (op *Operation[Request, Result]) invokeJSON(ctx context.Context, c *call, body []byte) ([]byte, error) {
	var request Request
	if err := json.Unmarshal(body, &request); err != nil {
		return nil, fault.Usage.Errorf("the request to %s is malformed: %w", op.spec.name, err)
	}
	result, err := op.invoke(ctx, c, request)
	if err != nil {
		return nil, err
	}
	return json.Marshal(result)
}
