package node

import (
	"context"
	"encoding/json"
	"maps"
	"reflect"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/node/internal/access"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/op"
)

// Operation is one thing that a node does, with the types of its request and its result.
type Operation[Request, Result any] struct {
	spec op.Spec
	run  func(context.Context, *node, *op.Call, Request) (Result, error)
}

// operations holds every Operation by name, as the function that binds it to a node.
var operations = map[string]func(*node) op.Endpoint{}

// define declares an operation that a method of one of the node's services does. It is served in-process, on the
// socket and over HTTP.
func define[Service, Request, Result any](
	serviceOf func(*node) Service, method func(Service, context.Context, *op.Call, Request) (Result, error), spec op.Spec,
) *Operation[Request, Result] {
	return register(spec, func(ctx context.Context, n *node, call *op.Call, request Request) (Result, error) {
		return method(serviceOf(n), ctx, call, request)
	})
}

// defineReading declares an operation that runs wherever its model is.
func defineReading[Request api.Targeted, Result any](
	reading *federation.Reading[Request, Result], spec op.Spec,
) *Operation[Request, Result] {
	return register(spec, func(ctx context.Context, n *node, call *op.Call, request Request) (Result, error) {
		return reading.Read(ctx, n.federation, call, request)
	})
}

func register[Request, Result any](
	spec op.Spec, run func(context.Context, *node, *op.Call, Request) (Result, error),
) *Operation[Request, Result] {
	if operations[spec.Name] != nil {
		panic("node: " + spec.Name + " is declared twice")
	}
	o := &Operation[Request, Result]{spec, run}
	operations[spec.Name] = o.endpoint
	return o
}

// invoke is where every call to an operation passes, whatever its way in.
func (o *Operation[Request, Result]) invoke(ctx context.Context, n *node, call *op.Call, request Request) (result Result, err error) {
	ctx, done := op.Observe(ctx, op.SideUser, o.spec.Name)
	defer done(&err)
	defer rescue.Into(&err, n.log, o.spec.Name)
	if err := access.Allow(call.Principal, o.spec.Role); err != nil {
		return result, err
	}
	ctx, end := n.memory.Open(ctx, o.spec.MemoryTerms(call))
	defer end()
	call.Files = memory.Files(ctx, call.Files)
	if o.spec.Role != op.Reader && !o.spec.Exclusive {
		defer n.store.Using()()
	}
	result, err = o.run(ctx, n, call, request)
	return result, op.Outcome(ctx, o.spec.Role != op.Reader, err)
}

func (o *Operation[Request, Result]) endpoint(n *node) op.Endpoint {
	run := func(ctx context.Context, call *op.Call, body []byte) ([]byte, error) {
		ctx, end := n.memory.Open(ctx, o.spec.MemoryTerms(call)) // the result stays in memory until it is encoded
		defer end()
		var request Request
		if err := json.Unmarshal(body, &request); err != nil {
			return nil, fault.Usage.Errorf("the request to %s is malformed: %w", o.spec.Name, err)
		}
		result, err := o.invoke(ctx, n, call, request)
		if err != nil {
			return nil, err
		}
		return op.EncodeResult(ctx, call, result)
	}
	return op.Endpoint{Spec: o.spec, Request: reflect.TypeFor[Request](), Result: reflect.TypeFor[Result](), Run: run}
}

func (n *node) endpoints() (all []op.Endpoint) {
	for _, name := range slices.Sorted(maps.Keys(operations)) {
		all = append(all, operations[name](n))
	}
	return all
}

// localCall starts a call for someone who can open the directory, and so is an admin.
func localCall(user string, with op.Attachments) *op.Call {
	return op.NewCall(op.Principal{User: user, Role: op.Admin}, with)
}
