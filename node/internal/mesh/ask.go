package mesh

import (
	"context"
	"encoding/hex"
	"errors"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/propagation"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/security"
)

const (
	retryInterval = 400 * time.Millisecond
	// A partner that works on a request says so at each retry, so only one that is gone stays silent this long.
	maxSilence = 5 * time.Second
	// A broker that restarts is back within this time.
	reconnectPatience = time.Second
)

// route is the two ends of an exchange.
type route struct {
	conn       *broker.Conn
	mesh, from string
	keys       *security.Keys
	to         Member
	toKeys     security.PublicKeys
}

type heldToken struct {
	jwt   []byte
	renew time.Time
}

type byteCounter struct{}

// CountBytes makes requests under the returned context add the NATS payload that they receive to total.
func CountBytes(ctx context.Context, total *atomic.Int64) context.Context {
	return context.WithValue(ctx, byteCounter{}, total)
}

// Ask runs an operation at a partner. If once is set, a retry does not run it again.
func (m *Mesh) Ask(ctx context.Context, to Member, operation, user string, body []byte, once bool) ([]byte, error) {
	r := request{operation: operation, user: user, body: body, once: once}
	if len(body) > broker.ChunkSize {
		r.upload, r.body = security.NewID(), nil
		if err := m.upload(ctx, to, r.upload, body); err != nil {
			return nil, err
		}
	}
	answer, err := m.authorised(ctx, to, r)
	if err != nil || answer.status != statusLarge {
		return answer.body, err
	}
	whole := answer.body
	err = broker.Fetch(ctx, 1, broker.Chunks(answer.size), func(ctx context.Context, number int) ([]byte, error) {
		chunk, err := m.authorised(ctx, to, request{operation: opChunk, body: wire.Writer{}.Text(answer.transfer).Int(number)})
		return chunk.body, err
	}, func(chunk []byte) error {
		whole = append(whole, chunk...)
		return nil
	})
	return whole, err
}

func (m *Mesh) upload(ctx context.Context, to Member, transfer string, body []byte) error {
	for number := range broker.Chunks(len(body)) {
		piece := wire.Writer{}.Text(transfer).Int(number).Fixed(broker.Chunk(body, number))
		if _, err := m.authorised(ctx, to, request{operation: opUpload, body: piece}); err != nil {
			return err
		}
	}
	return nil
}

// Ping reports whether a partner answers.
func (m *Mesh) Ping(ctx context.Context, to Member) bool {
	_, err := m.send(ctx, to, request{operation: opToken})
	return !errors.Is(err, fault.Unreachable)
}

// authorised sends a request with an access token, which it gets and renews unseen.
func (m *Mesh) authorised(ctx context.Context, to Member, r request) (reply, error) {
	for retried := false; ; retried = true {
		held, _ := m.tokens.Load(to.ID)
		token, _ := held.(heldToken)
		if retried || time.Now().After(token.renew) {
			jwt, err := m.send(ctx, to, request{operation: opToken})
			if err != nil {
				return reply{}, err
			}
			token = heldToken{jwt, time.Now().Add(tokenLife / 2)}
			m.tokens.Store(to.ID, token)
		}
		r.token = token.jwt
		route, err := m.routeTo(to)
		if err != nil {
			return reply{}, err
		}
		if answer, err := m.roundTrip(ctx, route, r); answer.status != statusNoToken || retried {
			return answer, err
		}
	}
}

func (m *Mesh) routeTo(to Member) (route, error) {
	conn, err := m.connection()
	if err != nil {
		return route{}, err
	}
	s := m.current.Load()
	member, ok := s.present(to.ID)
	if !ok {
		return route{}, fault.Denied.Errorf("%s is no longer a member", to.Name)
	}
	return route{conn, s.roster.Mesh, s.Self, m.keys(), to, member.Keys.Newest()}, nil
}

func (m *Mesh) send(ctx context.Context, to Member, r request) ([]byte, error) {
	route, err := m.routeTo(to)
	if err != nil {
		return nil, err
	}
	return m.exchange(ctx, route, r)
}

func (m *Mesh) exchange(ctx context.Context, route route, r request) ([]byte, error) {
	answer, err := m.roundTrip(ctx, route, r)
	return answer.body, err
}

// roundTrip repeats a request until it is answered, or the other end is known or taken to be gone.
func (m *Mesh) roundTrip(ctx context.Context, route route, r request) (reply, error) {
	opening, key, err := m.sealer.Start(route.toKeys)
	if err != nil {
		return reply{}, err
	}
	id := opening.ID()
	name := hex.EncodeToString(id[:])
	replies, stop := route.conn.Listen(route.to.ID, name)
	defer stop()
	message := broker.Message{Operation: r.operation, Header: map[string][]string{}}
	propagation.TraceContext{}.Inject(ctx, propagation.HeaderCarrier(message.Header))
	retry := time.NewTicker(retryInterval)
	defer retry.Stop()
	received, _ := ctx.Value(byteCounter{}).(*atomic.Int64)
	// A transfer that is under way waits for a partner that is moving to another server of a cluster.
	underWay := r.operation == opChunk || received != nil && received.Load() > 0
	for heard, due := time.Now(), true; ; {
		if due {
			r.attempt, r.sent, due = r.attempt+1, time.Now(), false
			message.Data = r.seal(path(route.mesh, route.from, route.to.ID, r.operation), opening, key, route.keys)
			if err := route.conn.Send(route.to.ID, name, message); err != nil && !underWay && time.Since(heard) > reconnectPatience {
				return reply{}, err
			}
		}
		select {
		case <-ctx.Done():
			if errors.Is(ctx.Err(), context.DeadlineExceeded) {
				return reply{}, fault.Unreachable.Errorf("%s did not answer in time", route.to.Name)
			}
			return reply{}, ctx.Err()
		case <-retry.C:
			if due = true; time.Since(heard) > maxSilence {
				return reply{}, fault.Unreachable.Errorf("%s has not answered for %v", route.to.Name, maxSilence)
			}
		case sealed := <-replies:
			// On a retry the broker may just have restarted, and the partner be about to reconnect.
			if len(sealed) == 0 && !underWay && (r.attempt == 1 || time.Since(heard) > 2*reconnectPatience) {
				return reply{}, fault.Unreachable.Errorf("%s is offline: its node must be running 'stepmesh serve'", route.to.Name)
			}
			if received != nil {
				received.Add(int64(len(sealed)))
			}
			// Only the receiver can derive the key, so what opens is its answer. Anything else is ignored.
			plain, err := key.Open(path(route.mesh, route.to.ID, route.from, "reply"), sealed)
			if err != nil {
				continue
			}
			if answer, err := decodeReply(plain); err != nil {
				return reply{}, err
			} else if answer.status != statusWorking {
				return answer, answer.err()
			}
			heard = time.Now()
		}
	}
}
