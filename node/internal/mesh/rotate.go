package mesh

import (
	"context"
	"fmt"
	"time"

	"github.com/stepmesh/stepmesh/node/internal/rpc"
	"github.com/stepmesh/stepmesh/security"
	"github.com/stepmesh/stepmesh/security/audit"
)

// A rotation has three steps: the new keys are stored, the founder lists them, and the node stores that roster. Until
// the last, the node cannot know which keys others accept. So it offers both, and goes on trying to finish.

const oldKeysKept = 30 * 24 * time.Hour // for partners and invites that have not heard of a rotation

func (m *Mesh) rotationPending() bool { return m.keys().Public() != m.keyring.Chain().Newest() }

// speakingKeys returns the keys that the roster lists, and after them any newer ones.
func (m *Mesh) speakingKeys() []*security.Keys {
	listed, newest := m.keys(), m.keyring.Held()[0]
	if listed.Public() == newest.Public() {
		return []*security.Keys{listed}
	}
	return []*security.Keys{listed, newest}
}

func (m *Mesh) founder() Member {
	founder := m.current.Load().roster.Founder()
	return Member{founder.ID, founder.Name}
}

// Rotate gives the node new keys, and returns their fingerprint. Its id stays, and so do grants and history.
func (m *Mesh) Rotate(ctx context.Context, user string) (fingerprint string, err error) {
	if s := m.current.Load(); s != nil && !s.isFounder() {
		if err := m.ping(ctx, m.founder()); err != nil {
			return "", fmt.Errorf("the founder must list new keys, so none were made: %w", err)
		}
	}
	if err := m.makeKeys(user); err != nil {
		return "", err
	}
	if err := m.finishRotation(rpc.FollowUp(ctx)); err != nil {
		return "", fmt.Errorf("the new keys are stored, so earlier backups are out of date, but the founder has not confirmed them: %w. "+
			"The node works on, and finishes by itself while it serves", err)
	}
	return m.keyring.Chain().Newest().Fingerprint(), nil
}

// makeKeys stores new keys, unless those of an earlier try still wait for the founder.
func (m *Mesh) makeKeys(user string) error {
	m.rotating.Lock()
	defer m.rotating.Unlock()
	if m.rotationPending() {
		return nil
	}
	if err := m.keyring.Rotate(); err != nil {
		return err
	}
	m.audit.Note(audit.Entry{Action: "rotate", User: user, Detail: m.keyring.Chain().Newest().Fingerprint()})
	return nil
}

func (m *Mesh) finishRotation(ctx context.Context) error {
	if !m.rotationPending() {
		return nil
	} else if m.current.Load().isFounder() {
		return m.renewRoster(ctx)
	}
	chain, err := m.keyring.Chain().MarshalBinary()
	if err != nil {
		return err
	}
	signed, err := m.Ask(ctx, m.founder(), rpc.Request{Operation: rpc.OpRekey, Body: chain})
	if err != nil {
		return err
	}
	return m.acceptRoster(signed)
}

// rekey lists a member's new keys. It may be asked again, if its answer was lost.
func (m *Mesh) rekey(ctx context.Context, from Member, body []byte) ([]byte, error) {
	var chain security.KeyChain
	if err := chain.UnmarshalBinary(body); err != nil {
		return nil, err
	}
	entry := audit.Entry{Action: "rotate", Partner: from.Name, PartnerID: from.ID}
	err := m.amendRoster(ctx, entry, func(roster *security.Roster) error {
		member := memberIn(roster, from.ID)
		if member.Keys.Continues(chain) {
			return errUnchanged
		}
		member.Keys = chain
		return nil
	})
	return m.current.Load().Roster, err
}
