package mesh

import (
	"testing"

	natsserver "github.com/nats-io/nats-server/v2/server"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/security"
	"github.com/stepmesh/stepmesh/security/audit"
)

// quietMesh returns members whose founder then stops serving, so that what it signs reaches nobody by itself.
func quietMesh(t *testing.T, names ...string) (founder *member, members []*member) {
	founder = found(t, accessTo(testkit.NATS(t, &natsserver.Options{})))
	for _, name := range names {
		members = append(members, founder.admit(name, broker.Access{}))
	}
	founder.restart()
	return founder, members
}

// signUnheard changes the roster, as if the broker dropped the founder's messages.
func (m *member) signUnheard(change func(*security.Roster)) []byte {
	m.edit(func(s *membership) {
		change(s.roster)
		s.roster.Serial++
		s.Roster = s.roster.Sign(m.keys())
	})
	return m.current.Load().Roster
}

func (m *member) lists(other *member) bool {
	_, present := m.ByID(other.Self().ID)
	return present
}

func TestMembersPassOnARemoval(t *testing.T) {
	founder, members := quietMesh(t, "honest", "victim", "rival")
	honest, victim, rival := members[0], members[1], members[2]
	check(t, rival.ask(victim))
	check(t, honest.acceptRoster(founder.signUnheard(func(r *security.Roster) { memberIn(r, rival.Self().ID).Removed = true })))
	testkit.Eventually(t, "the victim hears of it", func() bool { return !victim.lists(rival) })
	wantError(t, rival.ask(victim), fault.Denied, "no longer a partner")
}

func TestAnyRequestEvensOutTheRosters(t *testing.T) {
	for _, asker := range []string{"ahead", "behind"} {
		t.Run("the asker is "+asker, func(t *testing.T) {
			founder, members := quietMesh(t, "ahead", "behind", "rival")
			ahead, behind, rival := members[0], members[1], members[2]
			signed := founder.signUnheard(func(r *security.Roster) { memberIn(r, rival.Self().ID).Removed = true })
			ahead.edit(func(s *membership) { s.Roster = signed })
			if asker == "ahead" {
				check(t, ahead.ask(behind))
			} else {
				check(t, behind.ask(ahead))
			}
			testkit.Eventually(t, "the other hears of it", func() bool { return !behind.lists(rival) })
		})
	}
}

func TestAMemberThatNobodyAsksPollsForTheRoster(t *testing.T) {
	founder, members := quietMesh(t, "ahead", "behind", "rival")
	ahead, behind, rival := members[0], members[1], members[2]
	signed := founder.signUnheard(func(r *security.Roster) { memberIn(r, rival.Self().ID).Removed = true })
	ahead.edit(func(s *membership) { s.Roster = signed })
	behind.restart()
	_, err := behind.connect()
	check(t, err)
	behind.pollRoster(t.Context())
	if behind.lists(rival) {
		t.Error("it has not heard")
	}
}

func TestANewcomerShowsItsRosterToAMemberThatMissedIt(t *testing.T) {
	founder := found(t, accessTo(testkit.NATS(t, &natsserver.Options{})))
	sleeper := founder.admit("sleeper", broker.Access{})
	sleeper.restart()
	newcomer := founder.admit("newcomer", broker.Access{})
	founder.restart()
	sleeper.serve(ServeOptions{})
	check(t, newcomer.ask(sleeper))
}

func TestARosterThatAMemberForgesChangesNothing(t *testing.T) {
	_, members := quietMesh(t, "forger", "victim", "other")
	forger, victim, other := members[0], members[1], members[2]
	forger.signUnheard(func(r *security.Roster) { memberIn(r, other.Self().ID).Removed = true })
	wantError(t, forger.tradeWith(t.Context(), victim.Self(), withOffer), fault.Denied, "not signed by the founder")
	if !victim.lists(other) {
		t.Error("the forged removal holds")
	}
}

func TestOnlyTheFounderAmendsTheRoster(t *testing.T) {
	_, members := quietMesh(t, "m")
	err := members[0].amendRoster(t.Context(), audit.Entry{}, func(*security.Roster) error { return nil })
	wantError(t, err, fault.Denied, "only the founder")
}
