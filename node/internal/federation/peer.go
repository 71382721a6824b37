package federation

import (
	"bytes"
	"context"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
	"github.com/stepmesh/stepmesh/node/internal/sharing"
)

// peerSpec describes an operation that partners ask for.
type peerSpec struct {
	name   string // the last token of its subject: lower-case letters and dashes
	writes bool   // it changes the node, so a retry must not run it again
}

// Operation is a request between nodes. Its request and result travel as JSON, unless they are
// encoding.BinaryMarshalers.
type Operation[Request, Result any] struct {
	spec peerSpec
	run  func(context.Context, *sharing.Views, Request) (Result, error)
}

// Handler answers one kind of request from partners.
type Handler interface {
	// Name returns the name that partners ask for it by.
	Name() string
	writes() bool
	answer(ctx context.Context, a *sharing.Views, body []byte) ([]byte, error)
}

func newOperation[Request, Result any](
	s peerSpec, run func(context.Context, *sharing.Views, Request) (Result, error),
) *Operation[Request, Result] {
	return &Operation[Request, Result]{s, run}
}

// Name implements Handler.
func (o *Operation[Request, Result]) Name() string { return o.spec.name }

func (o *Operation[Request, Result]) writes() bool { return o.spec.writes }

// ask runs the operation at a partner's node.
func (o *Operation[Request, Result]) ask(
	ctx context.Context, svc *Service, call *op.Call, partner mesh.Member, request Request,
) (result Result, err error) {
	reply, err := o.send(ctx, svc, call, partner, request, nil)
	if err != nil {
		return result, err
	}
	// A call may read any number of answers in turn, so each counts only while it is decoded. One that is too
	// large is that partner's failure.
	decoding, end := memory.Attempt(ctx)
	defer end()
	if err := takeToDecode[Result](decoding, reply); err != nil {
		return result, err
	}
	if err := decodeBody(reply, &result); err != nil {
		return result, fmt.Errorf("the answer of %s to %s is malformed: %w", partner.Name, o.spec.name, err)
	}
	return result, nil
}

// stream is ask for a result that is used while it arrives.
func (o *Operation[Request, Result]) stream(
	ctx context.Context, svc *Service, call *op.Call, partner mesh.Member, request Request, use func(piece []byte) error,
) error {
	_, err := o.send(ctx, svc, call, partner, request, use)
	return err
}

func (o *Operation[Request, Result]) send(
	ctx context.Context, svc *Service, call *op.Call, partner mesh.Member, request Request, stream func([]byte) error,
) (_ []byte, err error) {
	ctx, done := op.Observe(ctx, op.SideAsk, o.spec.name)
	defer done(&err)
	if call.HasLock() {
		return nil, fmt.Errorf("a bug in stepmesh would ask %s under a model's lock", partner.Name)
	}
	body, err := encodeBody(&request)
	if err != nil {
		return nil, err
	}
	return svc.mesh.Ask(ctx, partner, rpc.Request{
		Operation: o.spec.name, User: call.User, Body: body, Once: o.spec.writes, Stream: stream,
		Waiting: func() {
			call.Warnf("no answer from %s: the transfer goes on if it is back within %v", partner.Name, rpc.MaxOutage)
		},
	})
}

// Anywhere runs the operation at the owner of a model, which may be this node.
func (o *Operation[Request, Result]) Anywhere(
	ctx context.Context, svc *Service, call *op.Call, reference string, request Request,
) (result Result, err error) {
	l, err := svc.models.Locate(ctx, reference)
	if err != nil {
		return result, err
	}
	if l.IsOwn() {
		return o.run(ctx, svc.sharing.OwnViews(call), request)
	}
	return o.ask(ctx, svc, call, l.Owner, request)
}

func (o *Operation[Request, Result]) answer(ctx context.Context, a *sharing.Views, body []byte) ([]byte, error) {
	if err := takeToDecode[Request](ctx, body); err != nil {
		return nil, err
	}
	var request Request
	if err := decodeBody(body, &request); err != nil {
		return nil, fault.Usage.Errorf("the request to %s is malformed: %w", o.spec.name, err)
	}
	result, err := o.run(ctx, a, request)
	if err != nil {
		return nil, err
	}
	return encodeBody(&result)
}

func encodeBody[T any](value *T) ([]byte, error) {
	if binary, ok := any(value).(encoding.BinaryMarshaler); ok {
		return binary.MarshalBinary()
	}
	return json.Marshal(value)
}

// takeToDecode counts what a large body becomes. It travels compressed, and each {} in it may be a whole struct.
func takeToDecode[T any](ctx context.Context, body []byte) error {
	const smallBody, objectBytes, itemBytes = 64 << 10, 400, 32
	if len(body) <= smallBody {
		return nil
	}
	size := 2 * int64(len(body))
	if _, isBinary := any((*T)(nil)).(encoding.BinaryUnmarshaler); !isBinary {
		size += objectBytes*int64(bytes.Count(body, []byte("{"))) + itemBytes*int64(bytes.Count(body, []byte(",")))
	}
	return memory.Take(ctx, size)
}

func decodeBody[T any](body []byte, value *T) error {
	if binary, ok := any(value).(encoding.BinaryUnmarshaler); ok {
		return binary.UnmarshalBinary(body)
	}
	return json.Unmarshal(body, value)
}

// Answer is where every request of a partner passes.
func (svc *Service) Answer(ctx context.Context, from mesh.Caller, name string, body []byte) ([]byte, error) {
	handler, ok := svc.handlers[name]
	if !ok {
		return nil, fault.Usage.Errorf("the stepmesh of %s is too old for %q", svc.models.Company(), name)
	}
	views := svc.sharing.PartnersViews(from)
	reply, err := svc.runHandler(ctx, handler, views, body)
	views.Audit(name, handler.writes(), err)
	if err != nil && fault.KindOf(err) == fault.Failed {
		// The words of an unforeseen error may hold paths, hashes or hidden values.
		if !errors.Is(err, context.Canceled) {
			svc.log.ErrorContext(ctx, "a partner's request failed", "partner", from.Name, "operation", name, "error", err)
		}
		return nil, fault.Failed.Errorf("the node of %s failed, and its log says why", svc.models.Company())
	}
	return reply, err
}

func (svc *Service) runHandler(ctx context.Context, handler Handler, views *sharing.Views, body []byte) (_ []byte, err error) {
	ctx, done := op.Observe(ctx, op.SidePartner, handler.Name())
	defer done(&err)
	defer rescue.Into(&err, svc.log, handler.Name())
	if handler.writes() {
		defer svc.store.Using()()
	}
	ctx, end := svc.Memory.Open(ctx, memory.Terms{Patience: op.PartnerPatience})
	defer end()
	reply, err := handler.answer(ctx, views, body)
	return reply, op.Outcome(ctx, handler.writes(), err)
}
