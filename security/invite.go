package security

import (
	"bytes"
	"math"
	"strings"
	"time"
	"unicode"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/wire"
)

const (
	invitePrefix = "sm1"
	checksumSize = 4
)

// Invite is all that a company needs to join a mesh. Whoever holds it can use it, once.
type Invite struct {
	Mesh        string
	Name        string // of the company that it admits
	Founder     string // the founder's id
	FounderKeys PublicKeys
	Secret      Seed // grows the keys that sign the request to join; the founder keeps only their public halves
	Expires     time.Time
	Brokers     []string
	BrokerPin   []byte // the hash of the public key of the founder's own broker; empty for any other
}

// ID returns the name under which the holder of the invite reaches the founder.
func (i Invite) ID() string { return hashID("invite", i.Secret[:]) }

// Code returns the invite as one word of lower-case letters and digits.
func (i Invite) Code() string {
	w := i.FounderKeys.appendTo(wire.Writer{}.Text(i.Mesh).Text(i.Name).Text(i.Founder))
	w = w.Fixed(i.Secret[:]).Number(uint64(i.Expires.Unix())).Bytes(i.BrokerPin).Int(len(i.Brokers))
	for _, url := range i.Brokers {
		w = w.Text(url)
	}
	return invitePrefix + letters.EncodeToString(w.Fixed(digest("invite code", w)[:checksumSize]))
}

// ParseInvite reads a code. It overlooks letter case, and the spaces, line breaks and quotes that mail adds.
func ParseInvite(code string) (Invite, error) {
	code = strings.Map(func(c rune) rune {
		if unicode.IsLetter(c) || unicode.IsDigit(c) {
			return unicode.ToLower(c)
		}
		return -1
	}, code)
	code, found := strings.CutPrefix(code, invitePrefix)
	if !found {
		return Invite{}, fault.Invalid.Errorf("this is not an invite: a code from `stepmesh invite` starts with %q",
			invitePrefix)
	}
	data, err := letters.DecodeString(code)
	end := len(data) - checksumSize
	if err == nil && end > 0 && bytes.Equal(data[end:], digest("invite code", data[:end])[:checksumSize]) {
		if invite, ok := decodeInvite(data[:end]); ok {
			return invite, nil
		}
	}
	return Invite{}, fault.Invalid.Errorf("the invite is cut short or mistyped: copy the whole code again")
}

func decodeInvite(data []byte) (Invite, bool) {
	r := wire.NewReader(data)
	i := Invite{Mesh: r.Text(), Name: r.Text(), Founder: r.Text(), FounderKeys: readPublicKeys(r)}
	r.Fixed(i.Secret[:])
	i.Expires, i.BrokerPin = time.Unix(int64(r.Int(math.MaxInt)), 0), r.Bytes()
	for range r.Count(1) {
		i.Brokers = append(i.Brokers, r.Text())
	}
	return i, r.Close() == nil && IsID(i.Mesh) && IsID(i.Founder) && CheckName(i.Name) == nil && len(i.Brokers) > 0
}
