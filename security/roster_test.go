package security

import (
	"strings"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/wire"
)

func rosterOf(serial uint64, members ...Member) *Roster {
	return &Roster{Mesh: testMesh, Serial: serial, Expires: noon, Members: members}
}

func removed(m Member) Member {
	m.Removed = true
	return m
}

func renamed(m Member, name string) Member {
	m.Name = name
	return m
}

func TestOnlyTheFounderSignsARoster(t *testing.T) {
	acme, bolt := memberNamed("acme"), memberNamed("bolt")
	changed := rosterOf(1, acme, bolt).Sign(keysOf("acme"))
	changed[1+len(testMesh)]++ // the serial
	usurped := acme
	usurped.Keys = acme.Keys.Extend(keysOf("bolt"), keysOf("usurper").Public())
	for _, test := range []struct {
		name   string
		signed []byte
		want   error
	}{
		{"the founder", rosterOf(1, acme, bolt).Sign(keysOf("acme")), nil},
		{"the founder's new keys", rosterOf(1, rotated(acme, "next")).Sign(keysOf("next")), nil},
		{"the founder's replaced keys", rosterOf(1, rotated(acme, "next")).Sign(keysOf("acme")), fault.Denied},
		{"a member", rosterOf(1, acme, bolt).Sign(keysOf("bolt")), fault.Denied},
		{"a member that puts itself first", rosterOf(1, bolt, acme).Sign(keysOf("bolt")), fault.Denied},
		{"keys that a member added to the founder's chain", rosterOf(1, usurped, bolt).Sign(keysOf("usurper")), fault.Denied},
		{"changed after signing", changed, fault.Denied},
	} {
		t.Run(test.name, func(t *testing.T) {
			_, err := VerifyRoster(test.signed, acme.ID, nil)
			wantError(t, err, test.want)
		})
	}
}

func TestANewRosterContinuesTheKnownOne(t *testing.T) {
	acme, bolt, gone := memberNamed("acme"), rotated(memberNamed("bolt"), "bolt 2"), removed(memberNamed("gone"))
	known := rosterOf(1, acme, bolt, gone)
	extendedBy := func(signer string) Member {
		m := bolt
		m.Keys = m.Keys.Extend(keysOf(signer), keysOf("bolt 3").Public())
		return m
	}
	unproven := NewMember(testMesh, "cog", "invite", KeyChain{}.Extend(keysOf("acme"), keysOf("cog").Public()))
	for _, test := range []struct {
		name    string
		members []Member
		want    error
	}{
		{"a member joins", []Member{acme, bolt, gone, memberNamed("cog")}, nil},
		{"a member is removed", []Member{acme, removed(bolt), gone}, nil},
		{"a member rotates its keys", []Member{acme, extendedBy("bolt 2"), gone}, nil},
		{"the founder rotates a member's keys", []Member{acme, extendedBy("acme"), gone}, fault.Denied},
		{"a member's keys go back", []Member{acme, memberNamed("bolt"), gone}, fault.Denied},
		{"a member's keys fork", []Member{acme, rotated(memberNamed("bolt"), "fork"), gone}, fault.Denied},
		{"a member is left out", []Member{acme, bolt}, fault.Denied},
		{"a member is renamed", []Member{acme, renamed(bolt, "nut"), gone}, fault.Denied},
		{"a member gets another id", []Member{acme, NewMember(testMesh, "bolt", "other", bolt.Keys), gone}, fault.Denied},
		{"a removed member is back", []Member{acme, bolt, memberNamed("gone")}, fault.Denied},
		{"a new member's keys are not signed by itself", []Member{acme, bolt, gone, unproven}, fault.Denied},
		{"a new member's name has a Cyrillic letter", []Member{acme, bolt, gone, memberNamed("\u0430cme")}, fault.Usage},
	} {
		t.Run(test.name, func(t *testing.T) {
			_, err := VerifyRoster(rosterOf(2, test.members...).Sign(keysOf("acme")), acme.ID, known)
			wantError(t, err, test.want)
		})
	}
}

func TestOnlyANewerRosterReplacesTheKnownOne(t *testing.T) {
	acme := memberNamed("acme")
	known := rosterOf(5, acme)
	for _, test := range []struct {
		name     string
		serial   uint64
		expires  time.Time
		replaces bool
	}{
		{"a higher serial", 6, noon.Add(-time.Hour), true},
		{"a renewal", 5, noon.Add(time.Hour), true},
		{"the same", 5, noon, false},
		{"an earlier renewal", 5, noon.Add(-time.Hour), false},
		{"a lower serial that lasts longer", 4, noon.Add(time.Hour), false},
	} {
		offered := rosterOf(test.serial, acme)
		offered.Expires = test.expires
		got, err := VerifyRoster(offered.Sign(keysOf("acme")), acme.ID, known)
		check(t, err)
		wantEqual(t, test.name, got != known, test.replaces)
	}
}

func TestMembersShareNoIDNameOrKeys(t *testing.T) {
	acme, bolt := memberNamed("acme"), memberNamed("bolt")
	for _, test := range []struct {
		name          string
		second, third Member
		want          error
	}{
		{"a name in other letter case", bolt, renamed(memberNamed("cog"), "BOLT"), fault.Conflict},
		{"keys", bolt, NewMember(testMesh, "cog", "other", bolt.Keys), fault.Conflict},
		{"the id of a removed member", removed(bolt), bolt, fault.Conflict},
		{"the name of a removed member", bolt, removed(renamed(memberNamed("cog"), "bolt")), nil},
		{"a removed company is admitted again", removed(bolt), NewMember(testMesh, "bolt", "other", bolt.Keys), nil},
	} {
		t.Run(test.name, func(t *testing.T) {
			_, err := VerifyRoster(rosterOf(1, acme, test.second, test.third).Sign(keysOf("acme")), acme.ID, nil)
			wantError(t, err, test.want)
		})
	}
}

func TestAMembersIDIsBoundToItsMeshInviteAndFirstKeys(t *testing.T) {
	acme := memberNamed("acme")
	for _, test := range []struct {
		name   string
		member Member
		same   bool
	}{
		{"rotated keys", NewMember(testMesh, "acme", acme.Invite, rotated(acme, "next").Keys), true},
		{"another mesh", NewMember("other", "acme", acme.Invite, acme.Keys), false},
		{"another invite", NewMember(testMesh, "acme", "other", acme.Keys), false},
		{"other keys", NewMember(testMesh, "acme", acme.Invite, NewKeyChain(keysOf("other"))), false},
	} {
		wantEqual(t, test.name, test.member.ID == acme.ID, test.same)
	}
}

func TestAMalformedRosterIsRefused(t *testing.T) {
	acme := memberNamed("acme")
	signed := rosterOf(1, acme).Sign(keysOf("acme"))
	body := string(signed[:len(signed)-SignatureSize-1])
	for name, data := range map[string][]byte{
		"no members":          rosterOf(1).Sign(keysOf("acme")),
		"a member of no keys": rosterOf(1, Member{Name: strings.Repeat("x", 200)}).Sign(keysOf("acme")),
		"a short signature":   wire.Writer(body).Text("short"),
		"bytes left over":     append(signed, 0),
	} {
		t.Run(name, func(t *testing.T) {
			_, err := VerifyRoster(data, acme.ID, nil)
			wantError(t, err, wire.ErrMalformed)
		})
	}
}

func TestANameFindsOnlyAPresentMember(t *testing.T) {
	roster := rosterOf(1, memberNamed("acme"), removed(memberNamed("gone")))
	for name, want := range map[string]bool{"ACME": true, "gone": false, "stranger": false} {
		_, found := roster.Named(name)
		wantEqual(t, name, found, want)
	}
}

func TestANameIsShortAndPlain(t *testing.T) {
	for name, want := range map[string]bool{
		"Acme-2.0_x": true, strings.Repeat("a", 63): true,
		"": false, "-acme": false, "acme/axle": false, "acme\n": false, strings.Repeat("a", 64): false,
	} {
		wantEqual(t, name, CheckName(name) == nil, want)
	}
}
