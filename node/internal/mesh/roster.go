package mesh

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/security"
	"github.com/stepmesh/stepmesh/security/audit"
)

const (
	rosterLife     = 90 * 24 * time.Hour
	rosterRenewal  = 24 * time.Hour
	rosterPoll     = time.Minute
	rosterPatience = time.Second
	oldKeysKept    = 30 * 24 * time.Hour // for partners and invites that have not heard of a rotation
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
		m.tradeRosters(ctx, m.Partners(), m.current.Load().Roster)
	}
	return err
}

// tradeRosters asks members for their roster if it is newer, and gives them ours if offer is set.
func (m *Mesh) tradeRosters(ctx context.Context, members []Member, offer []byte) {
	ctx, cancel := context.WithTimeout(ctx, rosterPatience)
	defer cancel()
	var asking sync.WaitGroup
	for _, member := range members {
		asking.Go(func() {
			known := m.current.Load().roster
			body := rosterTrade{serial: known.Serial, offer: offer}.encode()
			if signed, err := m.send(ctx, member, request{operation: opRoster, body: body}); err == nil && len(signed) > 0 {
				_ = m.acceptRoster(signed) // a bad one changes nothing
			}
		})
	}
	asking.Wait()
}

func (m *Mesh) acceptRoster(signed []byte) error {
	return m.change(audit.Entry{}, func(s *membership) error {
		roster, err := security.VerifyRoster(signed, s.roster.Founder().ID, s.roster)
		if err == nil && roster == s.roster {
			return errUnchanged
		}
		s.Roster = signed
		return err
	})
}

// fetchRoster asks the founder for news, or else some other members. Calls that overlap share one answer.
func (m *Mesh) fetchRoster(ctx context.Context) {
	s, asked := m.current.Load(), time.Now().UnixNano()
	if s == nil || s.isFounder() {
		return
	}
	m.fetching.Lock()
	defer m.fetching.Unlock()
	if m.rosterAt.Load() > asked {
		return
	}
	m.rosterAt.Store(time.Now().UnixNano())
	partners := m.Partners()
	m.tradeRosters(ctx, partners[:min(len(partners), 3)], nil)
}

// Refresh brings the roster up to date, unless the node serves and so hears of every change.
func (m *Mesh) Refresh(ctx context.Context) {
	if m.link.answerer() == nil && time.Since(time.Unix(0, m.rosterAt.Load())) > rosterPoll {
		m.fetchRoster(ctx)
	}
}

// tend keeps the roster fresh while the node serves.
func (m *Mesh) tend(ctx context.Context) {
	reconnected, stop := m.Wakes(TopicReconnect)
	defer stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-reconnected.C:
		case <-time.After(rosterPoll):
		}
		m.catchUp(ctx)
	}
}

func (m *Mesh) catchUp(ctx context.Context) {
	s := m.current.Load()
	if s == nil {
		return
	}
	_ = m.keyring.Forget(time.Now().Add(-oldKeysKept)) // tried again next time
	if !s.isFounder() {
		m.fetchRoster(ctx)
		return
	}
	// A founder that was restored from a backup learns here of members that it admitted since.
	partners := m.Partners()
	m.tradeRosters(ctx, partners[:min(len(partners), 3)], nil)
	if time.Until(m.current.Load().roster.Expires) < rosterLife-rosterRenewal {
		_ = m.amendRoster(ctx, audit.Entry{}, func(*security.Roster) error { return nil }) // as above
	}
}

// Remove ends a membership. When anyone but the founder does it, it holds for this node alone.
func (m *Mesh) Remove(ctx context.Context, partner Member, user string) (fromMesh bool, err error) {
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

// Rotate gives the node new keys, and returns their fingerprint. Its id stays, and so do grants and history.
func (m *Mesh) Rotate(ctx context.Context, user string) (fingerprint string, err error) {
	s := m.current.Load()
	if m.keys().Public() == m.keyring.Chain().Newest() { // else an earlier try is yet to reach the founder
		if err := m.keyring.Rotate(); err != nil {
			return "", err
		}
	}
	chain := m.keyring.Chain()
	switch {
	case s == nil:
	case s.isFounder():
		err = m.amendRoster(ctx, audit.Entry{}, func(*security.Roster) error { return nil })
	default:
		var signed []byte
		body, _ := chain.MarshalBinary()
		founder := s.roster.Founder()
		if signed, err = m.send(ctx, Member{founder.ID, founder.Name}, request{operation: opRekey, body: body}); err == nil {
			err = m.acceptRoster(signed)
		}
	}
	if err != nil {
		return "", err
	}
	m.audit.Note(audit.Entry{Action: "rotate", User: user, Detail: chain.Newest().Fingerprint()})
	m.link.disconnect()
	return chain.Newest().Fingerprint(), m.goOnline()
}

func (m *Mesh) rekey(ctx context.Context, from Member, body []byte) ([]byte, error) {
	var chain security.KeyChain
	if err := chain.UnmarshalBinary(body); err != nil {
		return nil, err
	}
	entry := audit.Entry{Action: "rotate", Partner: from.Name, PartnerID: from.ID}
	err := m.amendRoster(ctx, entry, func(roster *security.Roster) error {
		memberIn(roster, from.ID).Keys = chain
		return nil
	})
	return m.current.Load().Roster, err
}

func (m *Mesh) answerRoster(body []byte) ([]byte, error) {
	trade, err := decodeRosterTrade(body)
	if err == nil && len(trade.offer) > 0 {
		err = m.acceptRoster(trade.offer)
	}
	if s := m.current.Load(); err == nil && s.roster.Serial > trade.serial {
		return s.Roster, nil
	}
	return nil, err
}
