package mesh

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/safefile"
	"github.com/stepmesh/stepmesh/node/internal/storage"
)

// removedFile repeats the ids of removed members outside the database. A repair drops the grants that are in doubt, but
// to drop all members would end the mesh, so it needs this to tell whom a lost commit had removed.
const removedFile = "removed"

func (m *Mesh) noteRemoval(partner Member) error {
	ids, s := []string{partner.ID}, m.current.Load()
	for _, member := range s.roster.Members {
		if _, present := s.present(member.ID); !present {
			ids = append(ids, member.ID)
		}
	}
	return safefile.Write(filepath.Join(m.store.Dir(), removedFile), []byte(strings.Join(ids, "\n")+"\n"), 0o600)
}

// RemoveAgain repeats the removals that a salvaged store has lost.
func (m *Mesh) RemoveAgain(ctx context.Context, r *storage.Repair, user string) error {
	text, err := os.ReadFile(filepath.Join(m.store.Dir(), removedFile))
	if errors.Is(err, fs.ErrNotExist) || !r.InDoubt(string(memberships)) {
		return nil
	}
	if err != nil {
		return err
	}
	for _, partner := range m.Partners() {
		if !slices.Contains(strings.Fields(string(text)), partner.ID) {
			continue
		}
		if _, err := m.endMembership(ctx, partner, user); err != nil {
			return err
		}
		r.Notef("removed %s again, whose removal was lost", partner.Name)
	}
	return nil
}
