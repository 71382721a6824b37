package rpc

import (
	"context"
	"errors"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/security"
)

// tryLegacy runs the call at a peer that knows only protocol 1, whose chunks have one fixed size.
func (c *call) tryLegacy(ctx context.Context, s *session) (_ []byte, ran bool, err error) {
	r := signedRequest{operation: c.Operation, user: c.User, body: c.Body, once: c.Once}
	if len(r.body) > broker.ChunkSize && !isMembership(r.operation) {
		r.upload, r.body = security.NewID(), nil
		if err := c.uploadLegacy(ctx, s, r.upload); err != nil {
			return nil, false, err
		}
	}
	first, err := c.askLegacy(ctx, s, r)
	if err != nil {
		return nil, false, err
	}
	var whole []byte
	use := c.collector(&whole, 0)
	if err := use(first.body); err != nil || first.status != statusLarge {
		return whole, true, err
	}
	c.underWay.Store(true)
	err = broker.Fetch(ctx, 1, broker.Chunks(first.size), func(ctx context.Context, number int) ([]byte, error) {
		chunk, err := c.askLegacy(ctx, s, signedRequest{operation: opChunk, body: wire.Writer{}.Text(first.transfer).Int(number)})
		return chunk.body, err
	}, use)
	return whole, true, err
}

func (c *call) uploadLegacy(ctx context.Context, s *session, transfer string) error {
	for number := range broker.Chunks(len(c.Body)) {
		piece := wire.Writer{}.Text(transfer).Int(number).Fixed(broker.Chunk(c.Body, number))
		if _, err := c.askLegacy(ctx, s, signedRequest{operation: opUpload, body: piece}); err != nil {
			return err
		}
		c.underWay.Store(true)
	}
	return nil
}

func (c *call) askLegacy(ctx context.Context, s *session, r signedRequest) (reply, error) {
	peer, err := c.peer()
	if err != nil {
		return reply{}, err
	}
	r.token = s.token
	answer, err := c.exchange(ctx, c.newWait(), peer, s.ownKeys, r)
	// A token ends with a restart, which may have been an upgrade, and with the rotation of either side's keys.
	if answer.status == statusNoToken || errors.Is(err, ErrStranger) && s.token != nil {
		c.contact.drop(s)
		return reply{}, errors.Join(err, errStartAgain)
	}
	return answer, err
}

// IsLegacy reports whether a peer was last found to know only protocol 1.
func (e *Endpoint) IsLegacy(peer string) bool {
	s := e.contact(peer).heldSession()
	return s != nil && s.legacy
}
