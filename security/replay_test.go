package security

import (
	"encoding/binary"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
)

func TestARetryIsAdmittedAndACopyIsNot(t *testing.T) {
	var guard ReplayGuard
	for _, step := range []struct {
		name, sender string
		attempt      uint32
		first        bool
		want         error
	}{
		{"the first attempt", "acme", 0, true, nil},
		{"a copy", "acme", 0, false, ErrReplayed},
		{"a retry", "acme", 2, false, nil},
		{"an attempt that was overtaken", "acme", 1, false, ErrReplayed},
		{"another sender", "bolt", 0, true, nil},
	} {
		first, err := guard.Admit(step.sender, ExchangeID{1}, step.attempt, noon, noon)
		wantEqual(t, step.name, err, step.want)
		wantEqual(t, step.name+" is the first", first, step.first)
	}
}

func TestClocksMayDifferByLessThanTwoMinutes(t *testing.T) {
	for seconds, want := range map[time.Duration]error{-120: fault.Denied, -119: nil, 119: nil, 120: fault.Denied} {
		_, err := new(ReplayGuard).Admit("acme", ExchangeID{}, 0, noon.Add(seconds*time.Second), noon)
		wantError(t, err, want)
	}
}

func TestAnExchangeIsRememberedWhileItCouldPassForFresh(t *testing.T) {
	var guard ReplayGuard
	ahead := noon.Add(119 * time.Second)
	_, err := guard.Admit("acme", ExchangeID{}, 0, ahead, noon)
	check(t, err)
	// A retry with an earlier time must not shorten the memory of the first attempt.
	_, err = guard.Admit("acme", ExchangeID{}, 1, noon, noon)
	check(t, err)
	_, err = guard.Admit("acme", ExchangeID{}, 0, ahead, ahead.Add(119*time.Second))
	wantError(t, err, ErrReplayed)

	_, err = guard.Admit("bolt", ExchangeID{}, 0, noon.Add(time.Hour), noon.Add(time.Hour))
	check(t, err)
	wantEqual(t, "exchanges remembered an hour later", len(guard.senders["acme"]), 0)
}

func TestOneSenderCannotFillTheMemory(t *testing.T) {
	seen := make(map[ExchangeID]sighting, 1<<21)
	var id ExchangeID
	for i := range uint32(1 << 21) {
		binary.BigEndian.PutUint32(id[:], i)
		seen[id] = sighting{}
	}
	guard := ReplayGuard{senders: map[string]map[ExchangeID]sighting{"acme": seen}, swept: noon}
	_, err := guard.Admit("acme", ExchangeID{0xff}, 0, noon, noon)
	wantError(t, err, fault.Limit)
	_, err = guard.Admit("acme", id, 1, noon, noon)
	wantEqual(t, "a retry", err, nil)
	_, err = guard.Admit("bolt", ExchangeID{0xff}, 0, noon, noon)
	wantEqual(t, "another sender", err, nil)
}
