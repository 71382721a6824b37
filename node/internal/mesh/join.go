package mesh

import (
	"context"
	"errors"
	"time"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
	"github.com/stepmesh/stepmesh/security"
)

// Join uses an invite. The access is needed only for a broker that stepmesh does not host, or another way to one that it does.
func (m *Mesh) Join(ctx context.Context, code string, access broker.Access) error {
	invite, err := security.ParseInvite(code)
	if err != nil {
		return err
	} else if err := m.requireNoMesh(); err != nil {
		return err
	} else if time.Now().After(invite.Expires) {
		return fault.Denied.Errorf("the invite expired at %s: ask for another", invite.Expires.Format(time.DateTime))
	}
	if s := m.link.serving(); s != nil && len(access.URLs) == 0 && access.CA+access.Credentials+access.Certificate == "" {
		access = s.options.Access
	}
	joined := record{Access: access, Pin: invite.BrokerPin, PinOptional: len(access.URLs) > 0}
	if len(access.URLs) == 0 {
		joined.Access.URLs = invite.Brokers
	}
	if joined.Roster, err = m.askToJoin(ctx, invite, joined); err != nil {
		return err
	}
	roster, err := security.VerifyRoster(joined.Roster, invite.Founder, nil)
	if err != nil {
		return err
	}
	joined.Self = security.NewMember(invite.Mesh, invite.Name, invite.ID(), m.keyring.Chain()).ID
	if listed, _ := roster.Named(invite.Name); listed.ID != joined.Self {
		return fault.Denied.Errorf("the founder's roster does not list this node")
	}
	return m.enter(joined)
}

// askToJoin speaks to the founder in the invite's name, and returns the signed roster.
func (m *Mesh) askToJoin(ctx context.Context, invite security.Invite, via record) ([]byte, error) {
	g := guest{invite, invite.Secret.Keys()}
	conn, err := broker.Connect(broker.Options{
		Access: via.Access, Mesh: invite.Mesh, Self: invite.ID(), Pin: via.Pin, PinOptional: via.PinOptional,
		Logins: func() []broker.Login { return loginsOf(g.keys) }, OnWake: func(string, string) {},
	})
	if errors.Is(err, broker.ErrNotAdmitted) {
		return nil, rpc.ErrInviteSpent
	} else if err != nil {
		return nil, err
	}
	defer conn.Close()
	chain, err := m.keyring.Chain().MarshalBinary()
	if err != nil {
		return nil, err
	}
	body := wire.Writer{}.Bytes(chain).Bytes(m.keys().Sign("join", []byte(invite.ID())))
	signed, err := rpc.New(conn, g).Ask(ctx, invite.Founder, rpc.Request{Operation: rpc.OpJoin, Body: body})
	if errors.Is(err, rpc.ErrStranger) {
		return nil, rpc.ErrInviteSpent
	}
	return signed, err
}

// guest is the rpc.Directory of one who holds an invite, and so knows only the founder.
type guest struct {
	invite security.Invite
	keys   *security.Keys
}

func (g guest) Self() rpc.Self {
	return rpc.Self{Mesh: g.invite.Mesh, Member: security.Member{ID: g.invite.ID()}, Speaking: []*security.Keys{g.keys}}
}

func (g guest) Peer(id string) (rpc.Peer, bool) {
	return rpc.Peer{ID: id, Name: "the founder", Keys: g.invite.FounderKeys}, id == g.invite.Founder
}

func (guest) Introduction() []byte            { return nil }
func (guest) Learn(context.Context, []byte)   {}
func (guest) HeardRoster(string, uint64)      {}
func (guest) Returned(string)                 {}
func (guest) FoundTwin()                      {}
func (guest) Refused(rpc.Peer, string, error) {}
