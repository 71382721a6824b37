package node

import (
	"io"

	"github.com/stepmesh/stepmesh/node/internal/care"
)

// Restore makes the node in dir what a backup holds. The directory must have no models and be in no mesh, unless
// replace is set. If the backup is damaged, nothing changes.
func Restore(dir string, backup io.Reader, replace bool) error {
	return care.Restore(dir, backup, replace)
}
