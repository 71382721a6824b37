package node

import (
	"context"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
	"github.com/stepmesh/stepmesh/security/audit"
)

// peerSpec describes an operation that partners ask for.
type peerSpec struct {
	name   string // the last token of its subject: lower-case letters and dashes
	writes bool   // it changes the node, so a retry must not run it again
}

// peerOperation is a request between nodes. Its request and result travel as JSON, unless they are
// encoding.BinaryMarshalers.
type peerOperation[Request, Result any] struct {
	spec peerSpec
	run  func(*asker, context.Context, Request) (Result, error)
}

type untypedPeerOperation interface {
	describe() peerSpec
	answer(ctx context.Context, a *asker, body []byte) ([]byte, error)
}

var peerOperations = map[string]untypedPeerOperation{}

func definePeer[Request, Result any](
	s peerSpec, run func(*asker, context.Context, Request) (Result, error),
) *peerOperation[Request, Result] {
	op := &peerOperation[Request, Result]{s, run}
	register[untypedPeerOperation](peerOperations, s.name, op)
	return op
}

func (op *peerOperation[Request, Result]) describe() peerSpec { return op.spec }

// ask runs the operation at a partner's node.
func (op *peerOperation[Request, Result]) ask(
	ctx context.Context, c *call, partner mesh.Member, request Request,
) (result Result, err error) {
	reply, err := op.send(ctx, c, partner, request, nil)
	if err != nil {
		return result, err
	}
	if err := decodeBody(reply, &result); err != nil {
		return result, fmt.Errorf("the answer of %s to %s is malformed: %w", partner.Name, op.spec.name, err)
	}
	return result, nil
}

// stream is ask for a result that is used while it arrives.
func (op *peerOperation[Request, Result]) stream(
	ctx context.Context, c *call, partner mesh.Member, request Request, use func(piece []byte) error,
) error {
	_, err := op.send(ctx, c, partner, request, use)
	return err
}

func (op *peerOperation[Request, Result]) send(
	ctx context.Context, c *call, partner mesh.Member, request Request, stream func([]byte) error,
) (_ []byte, err error) {
	ctx, done := observe(ctx, sideAsk, op.spec.name)
	defer done(&err)
	if c.held.Load() != nil {
		return nil, fmt.Errorf("a bug in stepmesh would ask %s under a model's lock", partner.Name)
	}
	body, err := encodeBody(&request)
	if err != nil {
		return nil, err
	}
	return c.mesh.Ask(ctx, partner, rpc.Request{
		Operation: op.spec.name, User: c.user, Body: body, Once: op.spec.writes, Stream: stream,
		Waiting: func() {
			c.warnf("no answer from %s: the transfer goes on if it is back within %v", partner.Name, rpc.MaxOutage)
		},
	})
}

// anywhere runs the operation at the owner of a model, which may be this node.
func (op *peerOperation[Request, Result]) anywhere(ctx context.Context, c *call, reference string, request Request) (result Result, err error) {
	l, err := c.locate(ctx, reference)
	if err != nil {
		return result, err
	} else if l.isOwn() {
		return op.run(&asker{node: c.node, user: c.user}, ctx, request)
	}
	return op.ask(ctx, c, l.owner, request)
}

func (op *peerOperation[Request, Result]) answer(ctx context.Context, a *asker, body []byte) (_ []byte, err error) {
	ctx, done := observe(ctx, sidePartner, op.spec.name)
	defer done(&err)
	defer rescue.Into(&err, a.node.log, op.spec.name)
	if op.spec.writes {
		defer a.node.store.Using()()
	}
	var request Request
	if err := decodeBody(body, &request); err != nil {
		return nil, fault.Usage.Errorf("the request to %s is malformed: %w", op.spec.name, err)
	}
	result, err := op.run(a, ctx, request)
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

func decodeBody[T any](body []byte, value *T) error {
	if binary, ok := any(value).(encoding.BinaryUnmarshaler); ok {
		return binary.UnmarshalBinary(body)
	}
	return json.Unmarshal(body, value)
}

// answerPartner is where every request of a partner passes.
func (n *node) answerPartner(ctx context.Context, from mesh.Caller, name string, body []byte) ([]byte, error) {
	op, ok := peerOperations[name]
	if !ok {
		return nil, fault.Usage.Errorf("the stepmesh of %s is too old for %q", n.name(), name)
	}
	a := &asker{node: n, partner: from.Member, user: from.User}
	reply, err := op.answer(ctx, a, body)
	a.audit(op.describe(), err)
	if err != nil && fault.KindOf(err) == fault.Failed {
		// The words of an unforeseen error may hold paths, hashes or hidden values.
		if !errors.Is(err, context.Canceled) {
			n.log.ErrorContext(ctx, "a partner's request failed", "partner", from.Name, "operation", name, "error", err)
		}
		return nil, fault.Failed.Errorf("the node of %s failed, and its log says why", n.name())
	}
	return reply, err
}

func (a *asker) audit(s peerSpec, err error) {
	entry := audit.Entry{
		Action: audit.Read, Partner: a.partner.Name, PartnerID: a.partner.ID, User: a.user, Operation: s.name,
	}
	if s.writes {
		entry.Action = audit.Write
	}
	touched := a.touched
	if err != nil {
		entry.Action, entry.Detail = audit.Refused, err.Error()
		if len(touched) == 0 {
			touched = []touch{{}}
		}
	}
	for _, t := range touched {
		entry.Model, entry.Version = t.model, t.version
		a.node.mesh.Audit().Note(entry)
	}
}
