// Package mesh is a node's membership of a mesh: its keys, the roster, invites, and the link to the broker. Requests to
// and from the others pass through it to package rpc.
package mesh

import (
	"context"
	"errors"
	"path/filepath"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security"
	"github.com/stepmesh/stepmesh/security/audit"
)

// KeyFile is where a node's secrets are, inside its directory.
const KeyFile = "keys.json"

// Member is a company. Its ID outlives its keys.
type Member struct {
	ID   string `json:"id"`
	Name string `json:"name"`
}

// Caller is who made a request.
type Caller struct {
	Member
	User string // as the member's node states it
}

var memberships = store.Table[record]("mesh") // the one under the empty key is the node's

// record is what is stored of a membership.
type record struct {
	Self      string        `json:"self"`
	Roster    []byte        `json:"roster"`
	Access    broker.Access `json:"access"`
	Pin       []byte        `json:"pin,omitempty"`       // of the founder's own broker
	Listen    string        `json:"listen,omitempty"`    // where this node last hosted it
	WebSocket string        `json:"websocket,omitempty"` // where that also listened for WebSocket
	// PinOptional is set when the user, and not an invite, named the broker. It may then be another than the founder's.
	PinOptional bool              `json:"pin_optional,omitempty"`
	Invites     []openInvite      `json:"invites,omitempty"`
	Shunned     []string          `json:"shunned,omitempty"` // members whom this node alone has removed
	Limits      map[string]Limits `json:"limits,omitempty"`
}

// membership is a record with its roster decoded. It never changes: a change makes another.
type membership struct {
	record
	roster *security.Roster
	byID   map[string]security.Member
}

func (r record) decode() (*membership, error) {
	roster, err := security.DecodeRoster(r.Roster)
	if err != nil {
		return nil, fault.Failed.Errorf("the stored roster is damaged: %w", err)
	}
	s := &membership{record: r, roster: roster, byID: map[string]security.Member{}}
	for _, member := range roster.Members {
		s.byID[member.ID] = member
	}
	return s, nil
}

func (s *membership) isFounder() bool { return s.roster.Founder().ID == s.Self }

// hostsBroker reports whether the broker is the one inside this node.
func (s *membership) hostsBroker() bool { return s.isFounder() && len(s.Pin) > 0 }

func (s *membership) present(id string) (security.Member, bool) {
	member, ok := s.byID[id]
	return member, ok && !member.Removed && !slices.Contains(s.Shunned, id)
}

// Mesh is safe for concurrent use.
type Mesh struct {
	store   *store.Store
	keyring *security.Keyring
	audit   *audit.Log

	changing sync.Mutex
	current  atomic.Pointer[membership] // nil until the node is in a mesh

	link       link
	background *op.Background
	wakes      wakes
	gossip     gossip
	rotating   sync.Mutex
}

// Open reads the membership of the node in a store, and connects to nothing.
func Open(st *store.Store) (*Mesh, error) {
	m := &Mesh{store: st, audit: audit.New(st), background: op.NewBackground()}
	m.gossip.fetching = make(chan struct{}, 1)
	m.wakes.counts, m.wakes.reminders = map[string]uint64{}, map[string]*time.Timer{}
	stored, joined, err := memberships.Read(st, nil)
	if err != nil {
		return nil, err
	}
	if m.keyring, err = security.OpenKeyring(filepath.Join(st.Dir(), KeyFile), !joined); err != nil || !joined {
		return m, err
	}
	s, err := stored.decode()
	m.current.Store(s)
	return m, err
}

// Close disconnects, once the requests under way have been answered.
func (m *Mesh) Close() error {
	m.background.Stop()
	m.link.close()
	return m.audit.Close()
}

var errNoMesh = fault.NotFound.Errorf("this node is in no mesh: run 'stepmesh init NAME' or 'stepmesh join CODE'")

// change stores an edited record, with an entry in the audit record unless that is zero.
func (m *Mesh) change(entry audit.Entry, edit func(*membership) error) error {
	m.changing.Lock()
	defer m.changing.Unlock()
	current := m.current.Load()
	if current == nil {
		return errNoMesh
	}
	draft, err := current.decode()
	if err == nil {
		err = edit(draft)
	}
	// With nothing to write, a node can start on a full disk.
	if errors.Is(err, errUnchanged) || err == nil && entry.Action == "" && reflect.DeepEqual(draft.record, current.record) {
		return nil
	} else if err != nil {
		return err
	}
	return m.save(draft.record, entry)
}

var errUnchanged = errors.New("nothing to change")

func (m *Mesh) save(r record, entry audit.Entry) error {
	next, err := r.decode()
	if err != nil {
		return err
	}
	err = m.store.Update(func(tx *store.Tx) error {
		if entry.Action != "" {
			if err := m.audit.Stage(tx, entry); err != nil {
				return err
			}
		}
		return memberships.Put(tx, nil, r)
	})
	if err == nil {
		m.current.Store(next)
	}
	return err
}

// Audit returns the node's audit record.
func (m *Mesh) Audit() *audit.Log { return m.audit }

// ID returns the mesh's id, or nothing.
func (m *Mesh) ID() string {
	if s := m.current.Load(); s != nil {
		return s.roster.Mesh
	}
	return ""
}

// Self returns this company, which is zero until it is in a mesh.
func (m *Mesh) Self() Member {
	if s := m.current.Load(); s != nil {
		return Member{s.Self, s.byID[s.Self].Name}
	}
	return Member{}
}

// Partners returns the other present members, in order of admission.
func (m *Mesh) Partners() (partners []Member) {
	s := m.current.Load()
	if s == nil {
		return nil
	}
	for _, member := range s.roster.Members {
		if _, ok := s.present(member.ID); ok && member.ID != s.Self {
			partners = append(partners, Member{member.ID, member.Name})
		}
	}
	return partners
}

// ByID returns the member, present or past, that has an id.
func (m *Mesh) ByID(id string) (member Member, present bool) {
	if s := m.current.Load(); s != nil {
		found, ok := s.present(id)
		return Member{found.ID, found.Name}, ok
	}
	return Member{}, false
}

// Lookup returns the partner with a name.
func (m *Mesh) Lookup(ctx context.Context, name string) (Member, error) {
	for fresh := false; ; fresh = true {
		s := m.current.Load()
		if s == nil {
			return Member{}, errNoMesh
		}
		found, _ := s.roster.Named(name)
		if found.ID == s.Self {
			return Member{}, fault.Usage.Errorf("%s is this company: name a partner", found.Name)
		} else if _, ok := s.present(found.ID); ok {
			return Member{found.ID, found.Name}, nil
		} else if fresh {
			return Member{}, fault.NotFound.Errorf("there is no partner %q: 'stepmesh partners' lists them", name)
		}
		m.fetchRoster(ctx)
	}
}

// Former returns the member that last had a name, even if it has been removed.
func (m *Mesh) Former(name string) (Member, bool) {
	if s := m.current.Load(); s != nil {
		for _, member := range slices.Backward(s.roster.Members) {
			if member.Name == name {
				return Member{member.ID, member.Name}, true
			}
		}
	}
	return Member{}, false
}

// keys returns the private keys that others know this node by. After a rotation they may not yet be the newest.
func (m *Mesh) keys() *security.Keys {
	held := m.keyring.Held()
	if s := m.current.Load(); s != nil {
		listed := s.byID[s.Self].Keys.Newest()
		if i := slices.IndexFunc(held, func(k *security.Keys) bool { return k.Public() == listed }); i >= 0 {
			return held[i]
		}
	}
	return held[0]
}

// Sign signs a record, such as a version.
func (m *Mesh) Sign(purpose string, content []byte) []byte { return m.keys().Sign(purpose, content) }

// Verify reports whether a member signed a record, with any keys that it has had. An empty id is this node.
func (m *Mesh) Verify(ctx context.Context, id string, signature []byte, purpose string, content []byte) bool {
	if id == "" {
		return m.keyring.Chain().Verify(signature, purpose, content)
	}
	signed := func() bool {
		s := m.current.Load()
		return s != nil && s.byID[id].Keys.Verify(signature, purpose, content)
	}
	if !signed() {
		m.fetchRoster(ctx)
		return signed()
	}
	return true
}

// Secret returns a secret of this node's for a purpose. It outlives the rotation of keys.
func (m *Mesh) Secret(purpose string) security.Seed { return m.keyring.Local(purpose) }
