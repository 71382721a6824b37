package mesh

import (
	"context"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
	"github.com/stepmesh/stepmesh/security/audit"
)

// directory is the mesh as its endpoint sees it. The methods are those of rpc.Directory.
type directory struct{ mesh *Mesh }

func (d directory) Self() rpc.Self {
	s := d.mesh.current.Load()
	self := rpc.Self{
		Mesh: s.roster.Mesh, Member: s.byID[s.Self], RosterSerial: s.roster.Serial,
		Speaking: d.mesh.speakingKeys(), Held: d.mesh.keyring.Held(),
	}
	if time.Now().After(s.roster.Expires) {
		self.Expired = fault.Denied.Errorf("the roster has expired: the node of the founder, %s, must run to renew it",
			s.roster.Founder().Name)
	}
	return self
}

func (d directory) Peer(id string) (rpc.Peer, bool) {
	s, limits := d.mesh.current.Load(), d.mesh.Limits(id)
	peer := rpc.Peer{ID: id, Limits: rpc.Limits{Rate: limits.Rate, Concurrency: limits.Concurrency, ResultBytes: limits.ResultBytes}}
	if member, known := s.byID[id]; known {
		peer.Name, peer.Keys = member.Name, member.Keys.Newest()
		if _, present := s.present(id); !present {
			peer.Removed = fault.Denied.Errorf("%s is no longer a partner of %s", member.Name, s.byID[s.Self].Name)
		}
		return peer, true
	}
	invite, invited := s.invite(func(i openInvite) bool { return i.ID == id })
	peer.Name, peer.Keys, peer.Guest = invite.Name, invite.Keys, true
	return peer, invited
}

func (d directory) Introduction() []byte { return d.mesh.current.Load().trade(withOffer) }

func (d directory) Learn(ctx context.Context, introduction []byte) {
	const patience = time.Second // the stranger waits, and takes much longer for silence
	if introduction != nil {
		_, _ = d.mesh.answerRoster(introduction) // a bad one changes nothing
		return
	}
	d.mesh.background.Await(ctx, patience, d.mesh.fetchRoster)
}

func (d directory) HeardRoster(peer string, serial uint64) { d.mesh.heardRoster(peer, serial) }

func (d directory) Returned(peer string) { d.mesh.Nudge(peer) }

func (d directory) FoundTwin() { d.mesh.log().Error(twinProblem) }

func (d directory) Refused(peer rpc.Peer, operation string, err error) {
	d.mesh.audit.Note(audit.Entry{Action: audit.Refused, Partner: peer.Name, PartnerID: peer.ID, Operation: operation, Detail: err.Error()})
}

// MemberKey is how records name a partner: by ids that outlive its name and its keys.
func (m *Mesh) MemberKey(partner Member) string { return m.ID() + "/" + partner.ID }
