package care

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/safefile"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security/audit"
)

// Backup writes a backup, keys included.
func (svc *Service) Backup(ctx context.Context, call *op.Call, _ struct{}) (api.Written, error) {
	svc.mesh.Audit().Note(audit.Entry{Action: "backup", User: call.User})
	_ = svc.mesh.Audit().Flush() // a node whose disk is full can still be backed up
	keys, err := os.ReadFile(filepath.Join(svc.store.Dir(), mesh.KeyFile))
	if err != nil {
		return api.Written{}, err
	}
	out := call.NewWriter(ctx)
	err = svc.store.Backup(out, keys)
	return api.Written{Bytes: out.Written}, err
}

// Restore makes the node in dir what a backup holds. The directory must have no models and be in no mesh, unless
// replace is set. If the backup is damaged, nothing changes.
func Restore(dir string, backup io.Reader, replace bool) error {
	st, err := store.Open(dir)
	if errors.Is(err, store.ErrLocked) {
		return fault.Conflict.Errorf("the node in %s is running: stop it first", dir)
	}
	if err != nil {
		return err
	}
	models, err := store.Models.ReadAll(st, nil)
	m, meshErr := mesh.Open(st)
	if !replace && (err != nil || meshErr != nil || len(models) > 0 || m.ID() != "") {
		return errors.Join(fault.Conflict.Errorf("%s holds a node already: restore into a new --dir, or pass --force to replace it", dir),
			st.Close())
	}
	err = st.Restore(backup, func(keys []byte) error { return safefile.Write(filepath.Join(dir, mesh.KeyFile), keys, 0o600) })
	return errors.Join(err, st.Close())
}
