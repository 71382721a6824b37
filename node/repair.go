package node

import (
	"errors"
	"log/slog"
	"path/filepath"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Repaired is the result of Repair.
type Repaired struct {
	Original string   `json:"original"` // the folder that keeps the damaged database
	Notes    []string `json:"notes"`    // what is lost, or was dropped
}

// Repair replaces the store in dir by what is sound of it, also if it does not open. It drops the rights whose state is
// in doubt. No client or server may hold the directory. If it fails, nothing changes.
func Repair(dir string) (Repaired, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return Repaired{}, err
	}
	repair := storage.Repair{Notes: []string{}}
	original, err := store.Salvage(dir, func(salvaged store.Salvaged) error {
		repair.Salvaged = salvaged
		if err := mesh.Mend(&repair); err != nil {
			return err
		}
		m, err := mesh.Open(salvaged.Store)
		if err != nil {
			return err
		}
		n := wire(salvaged.Store, m, slog.New(slog.DiscardHandler))
		err = n.care.Mend(localCall(systemUser(), op.Attachments{}), &repair)
		n.federation.Close()
		return errors.Join(err, m.Close())
	})
	if errors.Is(err, store.ErrLocked) {
		err = fault.Conflict.Errorf("the node in %s is running: stop it first", dir)
	}
	if err != nil {
		return Repaired{}, err
	}
	return Repaired{Original: original, Notes: repair.Notes}, nil
}
