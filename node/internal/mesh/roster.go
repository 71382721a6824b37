package mesh

import (
	"context"
	"slices"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/security"
	"github.com/stepmesh/stepmesh/security/audit"
)

const (
	rosterLife    = 90 * 24 * time.Hour
	rosterRenewal = 24 * time.Hour
	// A change to the roster waits this long for the members to have it, and then goes on telling them unseen.
	announcePatience = 3 * time.Second
)

// amendRoster is how the founder changes the roster. It returns once the members that are online have the new one.
func (m *Mesh) amendRoster(ctx context.Context, entry audit.Entry, edit func(*security.Roster) error) error {
	changed := false
	err := m.change(entry, func(s *membership) (err error) {
		if !s.isFounder() {
			return fault.Denied.Errorf("only the founder, %s, can change the roster", s.roster.Founder().Name)
		}
		if err := edit(s.roster); err != nil {
			return err
		}
		// By the clock, so that a founder restored from a backup does not use a number twice.
		s.roster.Serial = max(s.roster.Serial+1, uint64(time.Now().UnixMilli()))
		s.roster.Expires = time.Now().Add(rosterLife)
		s.roster.Members[0].Keys = m.keyring.Chain()
		s.Roster, changed = s.roster.Sign(m.keyring.Held()[0]), true
		_, err = security.VerifyRoster(s.Roster, s.Self, m.current.Load().roster)
		return err
	})
	if err == nil && changed {
		m.background.Await(ctx, announcePatience, func(ctx context.Context) { m.tradeWithAll(ctx, m.Partners(), withOffer) })
	}
	return err
}

// renewRoster signs the roster again, with the founder's newest keys.
func (m *Mesh) renewRoster(ctx context.Context) error {
	return m.amendRoster(ctx, audit.Entry{}, func(*security.Roster) error { return nil })
}

// acceptRoster keeps a roster if it is newer, and passes it on if it takes rights from any keys.
func (m *Mesh) acceptRoster(signed []byte) error {
	urgent := false
	err := m.change(audit.Entry{}, func(s *membership) error {
		roster, err := security.VerifyRoster(signed, s.roster.Founder().ID, s.roster)
		if err != nil {
			return err
		} else if roster == s.roster {
			return errUnchanged
		}
		s.Roster, urgent = signed, endsRights(s.roster, roster)
		return nil
	})
	if err == nil && urgent {
		m.background.Start(m.spreadRoster)
	}
	return err
}

func endsRights(before, after *security.Roster) bool {
	for i, member := range after.Members {
		known := i < len(before.Members)
		if member.Removed && (!known || !before.Members[i].Removed) || known && member.Keys.Len() > before.Members[i].Keys.Len() {
			return true
		}
	}
	return false
}

// Remove ends a membership. When anyone but the founder does it, it holds for this node alone.
func (m *Mesh) Remove(ctx context.Context, partner Member, user string) (fromMesh bool, err error) {
	if err := m.noteRemoval(partner); err != nil {
		return false, err
	}
	return m.endMembership(ctx, partner, user)
}

func (m *Mesh) endMembership(ctx context.Context, partner Member, user string) (fromMesh bool, err error) {
	entry := audit.Entry{Action: "remove-partner", Partner: partner.Name, PartnerID: partner.ID, User: user}
	if !m.current.Load().isFounder() {
		return false, m.change(entry, func(s *membership) error {
			s.Shunned = append(slices.Clip(s.Shunned), partner.ID)
			return nil
		})
	}
	err = m.amendRoster(ctx, entry, func(roster *security.Roster) error {
		memberIn(roster, partner.ID).Removed = true
		return nil
	})
	if err != nil {
		return false, err
	}
	return true, m.link.evict(partner.ID)
}

func memberIn(roster *security.Roster, id string) *security.Member {
	return &roster.Members[slices.IndexFunc(roster.Members, func(m security.Member) bool { return m.ID == id })]
}
