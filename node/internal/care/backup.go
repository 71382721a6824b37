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
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security/audit"
)

// Backup writes a backup, keys included.
func (svc *Service) Backup(ctx context.Context, call *op.Call, _ struct{}) (api.Written, error) {
	svc.auditBackup(call)
	keys, err := os.ReadFile(filepath.Join(svc.store.Dir(), mesh.KeyFile))
	if err != nil {
		return api.Written{}, err
	}
	out := call.NewWriter(ctx)
	losses, err := svc.store.BackupSound(out, keys)
	svc.warnOfLosses(call, losses, "and the backup lacks it")
	return api.Written{Bytes: out.Written, LeftOut: len(losses)}, err
}

// auditBackup does not stop a backup of a node that cannot write, which is when one is needed most.
func (svc *Service) auditBackup(call *op.Call) {
	entry := audit.Entry{Action: "backup", User: call.User}
	if err := svc.store.Update(func(tx *store.Tx) error { return svc.mesh.Audit().Stage(tx, entry) }); err != nil {
		call.Warnf("the backup is not in the audit record: %v", err)
	}
	_ = svc.mesh.Audit().Flush() // what cannot be chained now is kept as it is
}

// Restore makes the node in dir what a backup holds. The directory must have no models and be in no mesh, unless
// replace is set. If the backup is damaged, nothing changes.
func Restore(dir string, backup io.Reader, replace bool) error {
	keepKeys := func(keys []byte) error { return safefile.Write(filepath.Join(dir, mesh.KeyFile), keys, 0o600) }
	st, err := store.Open(dir)
	if errors.Is(err, graph.ErrDamaged) {
		if !replace {
			return fault.Conflict.Errorf("%s holds a damaged node: restore into a new --dir, or pass --force to replace it", dir)
		}
		_, err = store.Salvage(dir, func(s store.Salvaged) error { return s.Restore(backup, keepKeys) })
		return err
	}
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
	return errors.Join(st.Restore(backup, keepKeys), st.Close())
}
