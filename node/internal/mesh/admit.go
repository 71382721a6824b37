package mesh

import (
	"cmp"
	"context"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
	"github.com/stepmesh/stepmesh/security"
	"github.com/stepmesh/stepmesh/security/audit"
)

// openInvite is what the founder keeps of an invite until it expires.
type openInvite struct {
	ID      string              `json:"id"`
	Name    string              `json:"name"`
	Keys    security.PublicKeys `json:"keys"`
	Expires time.Time           `json:"expires"`
}

func (s *membership) invite(matches func(openInvite) bool) (openInvite, bool) {
	for _, invite := range s.Invites {
		if matches(invite) && time.Now().Before(invite.Expires) {
			return invite, true
		}
	}
	return openInvite{}, false
}

func (m *Mesh) requireNoMesh() error {
	if m.current.Load() != nil {
		return fault.Conflict.Errorf("this node is already in a mesh, as %s: use another --dir", m.Self().Name)
	}
	return nil
}

func (m *Mesh) enter(r record) error {
	m.changing.Lock()
	err := m.requireNoMesh()
	if err == nil {
		err = m.save(r, audit.Entry{})
	}
	m.changing.Unlock()
	if err != nil {
		return err
	}
	return m.goOnline()
}

// Init founds a mesh.
func (m *Mesh) Init(name string) error {
	if err := security.CheckName(name); err != nil {
		return err
	}
	roster := &security.Roster{Mesh: security.NewID(), Serial: 1, Expires: time.Now().Add(rosterLife)}
	roster.Members = []security.Member{security.NewMember(roster.Mesh, name, security.NewID(), m.keyring.Chain())}
	return m.enter(record{Self: roster.Founder().ID, Roster: roster.Sign(m.keys())})
}

// Invite returns a code that admits one company, once. It replaces earlier codes for that name.
func (m *Mesh) Invite(name string, life time.Duration, user string) (code string, err error) {
	if err := security.CheckName(name); err != nil {
		return "", err
	}
	err = m.change(audit.Entry{Action: "invite", Partner: name, User: user}, func(s *membership) error {
		if !s.isFounder() {
			return fault.Denied.Errorf("only the founder, %s, can invite", s.roster.Founder().Name)
		}
		if _, taken := s.roster.Named(name); taken {
			return fault.Conflict.Errorf("%s is already a member", name)
		}
		if len(s.Access.URLs) == 0 {
			if err := m.planToHost(s); err != nil {
				return err
			}
		}
		invite := security.Invite{
			Mesh: s.roster.Mesh, Name: name, Founder: s.Self, FounderKeys: m.keys().Public(), Secret: security.NewSeed(),
			Expires: time.Now().Add(life), Brokers: s.Access.PublicURLs(), BrokerPin: s.Pin,
		}
		s.Invites = append(slices.DeleteFunc(slices.Clone(s.Invites), func(i openInvite) bool {
			return strings.EqualFold(i.Name, name) || time.Now().After(i.Expires)
		}), openInvite{invite.ID(), name, invite.Secret.Keys().Public(), invite.Expires})
		code = invite.Code()
		return nil
	})
	return code, err
}

// planToHost picks the address of a broker that has never run, so that an invite can name it.
func (m *Mesh) planToHost(s *membership) error {
	probe, err := net.Listen("tcp", defaultListen)
	if err != nil {
		if probe, err = net.Listen("tcp", anyLoopbackPort); err != nil {
			return err
		}
	}
	s.Listen, s.Pin = probe.Addr().String(), m.brokerPin()
	s.Access.URLs = []string{"tls://" + s.Listen}
	return probe.Close()
}

// admit answers a request to join. The node that used an invite may ask again, in case the answer was lost.
func (m *Mesh) admit(ctx context.Context, guest string, body []byte) ([]byte, error) {
	invite, ok := m.current.Load().invite(func(i openInvite) bool { return i.ID == guest })
	if !ok {
		return nil, rpc.ErrInviteSpent
	}
	var chain security.KeyChain
	r := wire.NewReader(body)
	keys, proof := r.Bytes(), r.Bytes()
	if err := cmp.Or(r.Close(), chain.UnmarshalBinary(keys)); err != nil {
		return nil, err
	}
	if !chain.Newest().Verify(proof, "join", []byte(invite.ID)) {
		return nil, fault.Denied.Errorf("the request to join is not signed by the keys that it names")
	}
	member := security.NewMember(m.ID(), invite.Name, invite.ID, chain)
	err := m.amendRoster(ctx, audit.Entry{Action: "join", Partner: member.Name, PartnerID: member.ID},
		func(roster *security.Roster) error {
			used := slices.IndexFunc(roster.Members, func(was security.Member) bool { return was.Invite == invite.ID })
			switch {
			case used < 0:
				roster.Members = append(roster.Members, member)
				return nil
			case roster.Members[used].ID == member.ID && !roster.Members[used].Removed:
				return errUnchanged
			}
			return rpc.ErrInviteSpent
		})
	return m.current.Load().Roster, err
}
