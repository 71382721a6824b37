package mesh

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/slowlink"
	"github.com/stepmesh/stepmesh/internal/testkit"
)

func wantRotated(t *testing.T, m *member, others ...*member) {
	t.Helper()
	newest := m.keyring.Chain()
	if newest.Len() != 2 {
		t.Fatalf("the node has had %d sets of keys", newest.Len())
	}
	for _, other := range append(others, m) {
		testkit.Eventually(t, other.Self().Name+" lists the new keys", func() bool {
			return other.current.Load().byID[m.Self().ID].Keys.Continues(newest)
		})
	}
	for _, other := range others {
		check(t, m.ask(other))
		testkit.Eventually(t, other.Self().Name+" reaches it", func() bool { return other.ask(m) == nil })
	}
}

// A kill leaves one of these states, since each step is one durable write.
func TestARotationSurvivesAKillAfterEachStep(t *testing.T) {
	for _, founderHasListed := range []bool{false, true} {
		t.Run(fmt.Sprint("listed ", founderHasListed), func(t *testing.T) {
			eachBroker(t, func(t *testing.T, founder *member) {
				m, other := founder.admit("m", broker.Access{}), founder.admit("other", broker.Access{})
				m.restart()
				check(t, m.keyring.Rotate())
				if founderHasListed {
					chain, _ := m.keyring.Chain().MarshalBinary()
					_, err := founder.rekey(t.Context(), m.Self(), chain)
					check(t, err)
				}
				if problems := m.membershipProblems(); len(problems) != 1 || !strings.Contains(problems[0], "new keys") {
					t.Errorf("got the problems %q", problems)
				}
				check(t, m.ask(other))
				m.restart()
				m.serve(ServeOptions{})
				wantRotated(t, m, founder, other)
			})
		})
	}
}

func TestTheFoundersRotationSurvivesAKill(t *testing.T) {
	eachBroker(t, func(t *testing.T, founder *member) {
		other := founder.admit("other", broker.Access{})
		founder.restart()
		check(t, founder.keyring.Rotate())
		founder.serve(ServeOptions{})
		wantRotated(t, founder, other)
	})
}

func TestARotationSurvivesACutAtAnyMoment(t *testing.T) {
	const roundTrip = 40 * time.Millisecond
	founder := found(t, broker.Access{})
	for step := range 8 {
		link := slowlink.New(t, strings.TrimPrefix(founder.BrokerURL(), "tls://"), slowlink.Shape{RoundTrip: roundTrip})
		m := founder.admit(fmt.Sprint("m", step), broker.Access{URLs: []string{"tls://" + link.Address()}})
		time.AfterFunc(time.Duration(step)*roundTrip/2, link.Cut)
		_, err := m.Rotate(t.Context(), "")
		check(t, err)
		wantRotated(t, m, founder)
	}
}

func TestNoKeysAreMadeWhileTheFounderIsAway(t *testing.T) {
	founder := found(t, broker.Access{})
	m := founder.admit("m", broker.Access{})
	founder.restart()
	_, err := m.Rotate(t.Context(), "")
	wantError(t, err, fault.Unreachable, "none were made")
	if m.keyring.Chain().Len() != 1 {
		t.Error("there are new keys")
	}
}
