package security

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/wire"
)

// Member is a company in a mesh.
type Member struct {
	ID      string
	Name    string
	Keys    KeyChain
	Invite  string // the id of the invite that admitted it; random for the founder
	Removed bool   // it stays on the roster so that what it signed can still be checked
}

// NewMember returns the member that an invite admits. A company that is admitted again gets a new id, and so none of
// its old grants.
func NewMember(mesh, name, invite string, keys KeyChain) Member {
	id := hashID("member", []byte(mesh), []byte(invite), keys.links[0].keys.appendTo(nil))
	return Member{ID: id, Name: name, Keys: keys, Invite: invite}
}

// Names are ASCII, so that no member can pass for another with a letter that looks the same.
var validName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$`)

// CheckName says whether a company can have this name.
func CheckName(name string) error {
	if !validName.MatchString(name) {
		return fault.Usage.Errorf("%.80q cannot name a company: use up to 63 of the letters a-z and A-Z, digits, "+
			"'.', '_' and '-', and start with a letter or digit", name)
	}
	return nil
}

// Roster lists the members of a mesh in the order of their admission, so the founder is first.
type Roster struct {
	Mesh    string
	Serial  uint64 // rises when Members changes
	Expires time.Time
	Members []Member
}

// Founder returns the member that signs the roster.
func (r *Roster) Founder() Member { return r.Members[0] }

// Named returns the present member with a name, in any letter case.
func (r *Roster) Named(name string) (Member, bool) {
	i := slices.IndexFunc(r.Members, func(m Member) bool { return !m.Removed && strings.EqualFold(m.Name, name) })
	if i < 0 {
		return Member{}, false
	}
	return r.Members[i], true
}

// Newer reports whether r replaces other.
func (r *Roster) Newer(other *Roster) bool {
	return r.Serial > other.Serial || r.Serial == other.Serial && r.Expires.After(other.Expires)
}

// Sign encodes the roster and signs it with the founder's newest keys.
func (r *Roster) Sign(founder *Keys) []byte {
	w := wire.Writer{}.Text(r.Mesh).Number(r.Serial).Number(uint64(r.Expires.Unix())).Int(len(r.Members))
	for _, m := range r.Members {
		w = m.Keys.appendTo(w.Text(m.Name).Text(m.Invite).Bool(m.Removed))
	}
	return w.Bytes(founder.Sign("roster", w))
}

// DecodeRoster decodes a roster that was checked before, and checks no signature.
func DecodeRoster(signed []byte) (*Roster, error) {
	r := wire.NewReader(signed)
	roster := &Roster{Mesh: r.Text(), Serial: r.Number(), Expires: time.Unix(int64(r.Int(math.MaxInt)), 0)}
	for range r.Count(linkSize) {
		name, invite, removed, keys := r.Text(), r.Text(), r.Bool(), readKeyChain(r)
		if keys.Len() == 0 {
			return nil, wire.ErrMalformed
		}
		member := NewMember(roster.Mesh, name, invite, keys)
		member.Removed = removed
		roster.Members = append(roster.Members, member)
	}
	if len(r.Bytes()) != SignatureSize || len(roster.Members) == 0 {
		return nil, wire.ErrMalformed
	}
	return roster, r.Close()
}

// VerifyRoster decodes a roster and checks that the founder with this id signed it.
//
// With a known roster, it returns known itself unless the other is newer. A newer one must keep every known member in
// its place, under its name, with keys that continue its known keys, and removed if it was.
func VerifyRoster(signed []byte, founder string, known *Roster) (*Roster, error) {
	roster, err := DecodeRoster(signed)
	if err != nil {
		return nil, err
	}
	if known != nil && !roster.Newer(known) {
		return known, nil
	}
	body, signature := signed[:len(signed)-SignatureSize-1], signed[len(signed)-SignatureSize:]
	if roster.Founder().ID != founder || !roster.Founder().Keys.Newest().Verify(signature, "roster", body) {
		return nil, fault.Denied.Errorf("the roster is not signed by the founder of this mesh")
	}
	var earlier []Member
	if known != nil {
		earlier = known.Members
	}
	if err := roster.checkContinues(earlier); err != nil {
		return nil, err
	}
	return roster, roster.checkDistinct()
}

func (r *Roster) checkContinues(earlier []Member) error {
	for i, was := range earlier {
		if i >= len(r.Members) || !r.Members[i].continues(was) {
			return fault.Denied.Errorf("the new roster contradicts what this node knows of %s", was.Name)
		}
	}
	for i, m := range r.Members {
		trusted := 0
		if i < len(earlier) {
			trusted = earlier[i].Keys.Len()
		}
		if err := CheckName(m.Name); err != nil {
			return err
		}
		if err := m.Keys.check(trusted); err != nil {
			return fault.Denied.Errorf("the keys of %s: %w", m.Name, err)
		}
	}
	return nil
}

func (m Member) continues(was Member) bool {
	return m.ID == was.ID && m.Name == was.Name && m.Keys.Continues(was.Keys) && (m.Removed || !was.Removed)
}

func (r *Roster) checkDistinct() error {
	ids, names, logins := map[string]bool{}, map[string]bool{}, map[[32]byte]bool{}
	for _, m := range r.Members {
		name, login := strings.ToLower(m.Name), m.Keys.Newest().Login
		if ids[m.ID] || !m.Removed && (names[name] || logins[login]) {
			return fault.Conflict.Errorf("another member has the name or the keys of %s", m.Name)
		}
		ids[m.ID] = true
		if !m.Removed {
			names[name], logins[login] = true, true
		}
	}
	return nil
}
