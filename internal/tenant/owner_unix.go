//go:build unix

package tenant

import (
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
)

// RequireOwner refuses a process whose new files in dir the node's own user could not open. That user owns the file
// called marker, or else the still empty dir.
func RequireOwner(dir, marker string) error {
	info, err := os.Stat(filepath.Join(dir, marker))
	if err != nil {
		info, err = os.Stat(dir)
		if err != nil {
			return err
		}
		if ownerOf(info) == 0 { // a volume that root has made for whoever comes
			return nil
		}
	}
	owner := ownerOf(info)
	if owner == os.Geteuid() || !wouldOwnNewFiles(dir, owner) {
		return nil
	}
	return fmt.Errorf("%s belongs to the user %s, who could not open the files that %s would leave there: "+
		"run this as 'sudo -u %[2]s stepmesh …', or hand the directory over with 'chown -R'", dir, nameOf(owner), nameOf(os.Geteuid()))
}

// wouldOwnNewFiles tries it, since some file systems give every file one owner, and a read-only one takes no file.
func wouldOwnNewFiles(dir string, owner int) bool {
	probe, err := os.CreateTemp(dir, ".stepmesh-")
	if err != nil {
		return false
	}
	defer os.Remove(probe.Name())
	defer probe.Close()
	info, err := probe.Stat()
	return err != nil || ownerOf(info) != owner
}

func ownerOf(info fs.FileInfo) int {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return int(stat.Uid)
	}
	return os.Geteuid()
}

// nameOf returns a user as sudo takes it.
func nameOf(uid int) string {
	if found, err := user.LookupId(strconv.Itoa(uid)); err == nil {
		return found.Username
	}
	return `\#` + strconv.Itoa(uid)
}
