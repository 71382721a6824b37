package security

import (
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
)

func validInvite() Invite {
	return Invite{
		Mesh: testMesh, Name: "bolt", Founder: memberNamed("acme").ID, FounderKeys: keysOf("acme").Public(),
		Secret: Seed{1}, Expires: noon, Brokers: []string{"tls://broker.example:4222"}, BrokerPin: []byte("pin"),
	}
}

func TestAnInviteSurvivesTheMail(t *testing.T) {
	code := validInvite().Code()
	got, err := ParseInvite(`"` + strings.ToUpper(code[:70]) + "\r\n> " + code[70:] + `"`)
	check(t, err)
	wantEqual(t, "the code", got.Code(), code)
}

func TestAMistypedOrMalformedInviteIsRefused(t *testing.T) {
	edited := func(edit func(*Invite)) string {
		invite := validInvite()
		edit(&invite)
		return invite.Code()
	}
	code := validInvite().Code()
	data, err := letters.DecodeString(strings.TrimPrefix(code, "sm1"))
	check(t, err)
	longer := []byte(string(data[:len(data)-checksumSize]) + "x")
	longer = append(longer, digest("invite code", longer)[:checksumSize]...)
	data[100] ^= 1 // in the founder's keys, where only the checksum can tell
	for name, code := range map[string]string{
		"no prefix":             strings.TrimPrefix(code, "sm1"),
		"only the prefix":       "sm1",
		"cut short":             code[:len(code)-8],
		"mistyped":              "sm1" + letters.EncodeToString(data),
		"bytes left over":       "sm1" + letters.EncodeToString(longer),
		"a mesh that is no id":  edited(func(i *Invite) { i.Mesh = "mesh.>" }),
		"a founder of no id":    edited(func(i *Invite) { i.Founder = "*" }),
		"a name that none has":  edited(func(i *Invite) { i.Name = "../bolt" }),
		"no broker to be found": edited(func(i *Invite) { i.Brokers = nil }),
	} {
		t.Run(name, func(t *testing.T) {
			_, err := ParseInvite(code)
			wantError(t, err, fault.Invalid)
		})
	}
}

func TestAnInviteWithAStrayDigitAfterItIsRefused(t *testing.T) {
	// Five lengths, so that one code ends with a whole group of base 32 and decodes in full before the digit.
	for length := range 5 {
		invite := validInvite()
		invite.Name += strings.Repeat("s", length)
		_, err := ParseInvite(invite.Code() + "0")
		wantError(t, err, fault.Invalid)
	}
}
