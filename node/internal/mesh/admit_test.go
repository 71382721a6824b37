package mesh

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	natsserver "github.com/nats-io/nats-server/v2/server"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
	"github.com/stepmesh/stepmesh/security"
)

func TestAnInviteWorksOnceAndIsReplacedInAnyLetterCase(t *testing.T) {
	eachBroker(t, func(t *testing.T, founder *member) {
		replaced, code := founder.invite("Newcomer"), founder.invite("newcomer")
		wantError(t, open(t).Join(t.Context(), replaced, broker.Access{}), fault.Denied, "was replaced")
		check(t, open(t).Join(t.Context(), code, broker.Access{}))
		wantError(t, open(t).Join(t.Context(), code, broker.Access{}), fault.Denied, "has been used")
	})
}

func TestARemovedMemberIsRefused(t *testing.T) {
	eachBroker(t, func(t *testing.T, founder *member) {
		partner, rival := founder.admit("partner", broker.Access{}), founder.admit("rival", broker.Access{})
		check(t, rival.ask(partner))
		_, err := founder.Remove(t.Context(), rival.Self(), "")
		check(t, err)
		if err := rival.ask(partner); err == nil || partner.answered.Load() != 1 {
			t.Error("a removed member was answered")
		}
	})
}

func TestTheKeysArePrivate(t *testing.T) {
	info, err := os.Stat(filepath.Join(open(t).dir, KeyFile))
	check(t, err)
	if info.Mode().Perm() != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("the keys have the mode %v", info.Mode())
	}
}

func TestARosterLongerThanMaxPayloadReachesEveryone(t *testing.T) {
	founder := found(t, accessTo(testkit.NATS(t, &natsserver.Options{MaxPayload: 1024})))
	first := founder.admit("first", broker.Access{})
	var last *member
	for _, name := range []string{"a", "b", "c", "d", "e"} {
		last = founder.admit(name, broker.Access{})
	}
	if len(first.current.Load().Roster) <= 1024 || len(first.Partners()) != 6 {
		t.Errorf("the first member knows %d partners, in %d bytes", len(first.Partners()), len(first.current.Load().Roster))
	}
	check(t, last.ask(first))
}

func FuzzDecoders(f *testing.F) {
	m := open(f)
	check(f, m.Init("owner"))
	known := m.current.Load()
	token, err := security.Token{Mesh: m.ID(), Owner: "someone", Expires: time.Now()}.Sign(m.keys())
	check(f, err)
	chain, err := m.keyring.Chain().MarshalBinary()
	check(f, err)
	for _, seed := range [][]byte{known.Roster, chain, []byte(m.invite("a")), token} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = decodeRosterTrade(data)
		_, _ = security.ParseInvite(string(data))
		_, _ = security.VerifyRoster(data, known.Self, known.roster)
		_ = new(security.KeyChain).UnmarshalBinary(data)
		if _, err := security.VerifyToken(data, m.ID(), known.roster.Founder(), time.Now()); err == nil {
			t.Error("a token that the owner never issued is accepted")
		}
	})
}

func TestAnInviteThatHasExpiredIsRefusedByTheFounder(t *testing.T) {
	eachBroker(t, func(t *testing.T, founder *member) {
		code := founder.invite("late")
		founder.edit(func(s *membership) {
			s.Invites = []openInvite{{s.Invites[0].ID, "late", s.Invites[0].Keys, time.Now()}}
		})
		wantError(t, open(t).Join(t.Context(), code, broker.Access{}), fault.Denied, "has expired")
	})
}

func TestANewcomerMustHoldTheKeysThatItNames(t *testing.T) {
	founder, other := found(t, broker.Access{}), open(t)
	invite, err := security.ParseInvite(founder.invite("newcomer"))
	check(t, err)
	chain, err := other.keyring.Chain().MarshalBinary()
	check(t, err)
	proof := security.NewSeed().Keys().Sign("join", []byte(invite.ID()))
	_, err = founder.Mesh.admit(t.Context(), invite.ID(), wire.Writer{}.Bytes(chain).Bytes(proof))
	wantError(t, err, fault.Denied, "not signed by the keys that it names")
}

func TestTheFoundersBrokerShutsOutARemovedMemberAndReplacedKeys(t *testing.T) {
	founder := found(t, broker.Access{})
	removed, rotated := founder.admit("removed", broker.Access{}), founder.admit("rotated", broker.Access{})
	oldLogin := rotated.keys().Public().Login
	_, err := rotated.Rotate(t.Context(), "")
	check(t, err)
	if _, _, admitted := founder.admitToBroker(oldLogin[:]); admitted {
		t.Error("the old keys still log in")
	}
	_, err = founder.Remove(t.Context(), removed.Self(), "")
	check(t, err)
	testkit.Eventually(t, "it is refused", func() bool { return removed.logged.Count("does not let this node in") == 1 })
}

func TestAMemberCannotSwapItsKeysForAnothers(t *testing.T) {
	founder := found(t, broker.Access{})
	m, other := founder.admit("m", broker.Access{}), open(t)
	check(t, other.keyring.Rotate())
	chain, err := other.keyring.Chain().MarshalBinary()
	check(t, err)
	_, err = m.Ask(t.Context(), founder.Self(), rpc.Request{Operation: rpc.OpRekey, Body: chain})
	wantError(t, err, fault.Denied, "contradicts")
}
