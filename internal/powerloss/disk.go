//go:build linux && (amd64 || arm64)

package powerloss

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"
)

// Disk follows a folder that starts empty, and that only the commands of Run change.
type Disk struct {
	// NamedBySync is the extension of files whose sync also keeps their name, which POSIX does not promise.
	NamedBySync string

	path   string
	root   *inode
	inodes map[inodeID]*inode
}

type inodeID struct{ device, number uint64 }

// inode is a file or a folder, under whatever name.
type inode struct {
	handle  *os.File // while it is open, no other file gets its number
	content *content // nil for a folder

	names, syncedNames map[string]*inode
}

// Cut is one outcome of a power cut.
type Cut struct {
	Image   Image
	Printed bool // the command had begun to write its standard output, or had ended
}

// NewDisk starts to follow an empty folder.
func NewDisk(path string) *Disk { return &Disk{path: path, inodes: map[inodeID]*inode{}} }

// Close lets go of the files.
func (d *Disk) Close() {
	for _, node := range d.inodes {
		_ = node.handle.Close() // it was only read
	}
}

// Run runs a command, which must succeed. It returns, in order, the different outcomes of a power cut on the way and at the
// end. Each moment has two: one with only the names that were synced, and one with all, as a journal may keep them.
func (d *Disk) Run(command *exec.Cmd) (cuts []Cut, err error) {
	output, err := os.CreateTemp("", "output")
	if err != nil {
		return nil, err
	}
	defer os.Remove(output.Name())
	defer output.Close()
	command.Stdout = output
	err = runTrapped(command, trapped, func(c call) error {
		synced, isSync := c.synced()
		if c.number == unix.SYS_CLOSE && !isSync {
			return nil
		}
		printed, err := output.Stat()
		if err != nil {
			return err
		}
		if cuts, err = d.addCuts(cuts, printed.Size() > 0); err != nil || !isSync {
			return err
		}
		return d.sync(synced)
	})
	if err != nil {
		return nil, err
	}
	return d.addCuts(cuts, true)
}

func (d *Disk) addCuts(cuts []Cut, printed bool) (_ []Cut, err error) {
	if d.root, err = d.scan(d.path); err != nil {
		return cuts, err
	}
	for _, onlySynced := range []bool{true, false} {
		image := Image{}
		d.root.addTo(image, "", onlySynced)
		if !slices.ContainsFunc(cuts, func(c Cut) bool { return c.Printed == printed && maps.Equal(c.Image, image) }) {
			cuts = append(cuts, Cut{image, printed})
		}
	}
	return cuts, nil
}

func (folder *inode) addTo(image Image, path string, onlySynced bool) {
	names := folder.names
	if onlySynced {
		names = folder.syncedNames
	}
	for name, node := range names {
		image[filepath.Join(path, name)] = node.content
		node.addTo(image, filepath.Join(path, name), onlySynced)
	}
}

// scan reads the present names at and below a path. Other threads run on, so a name may go meanwhile.
func (d *Disk) scan(path string) (*inode, error) {
	node, err := d.open(path)
	if err != nil || node.content != nil {
		return node, err
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, err
	}
	node.names = map[string]*inode{}
	for _, entry := range entries {
		if !entry.IsDir() && !entry.Type().IsRegular() {
			continue
		}
		child, err := d.scan(filepath.Join(path, entry.Name()))
		if err == nil {
			node.names[entry.Name()] = child
		} else if !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	return node, nil
}

func (d *Disk) open(path string) (*inode, error) {
	handle, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	var stat unix.Stat_t
	if err := unix.Fstat(int(handle.Fd()), &stat); err != nil {
		return nil, errors.Join(err, handle.Close())
	}
	id := inodeID{stat.Dev, stat.Ino}
	if known := d.inodes[id]; known != nil {
		return known, handle.Close()
	}
	d.inodes[id] = &inode{handle: handle, syncedNames: map[string]*inode{}}
	if stat.Mode&unix.S_IFMT == unix.S_IFREG {
		d.inodes[id].content = &content{}
	}
	return d.inodes[id], nil
}

// sync follows a scan, so a file that it does not know is outside the folder, or deleted.
func (d *Disk) sync(s span) (err error) {
	var stat unix.Stat_t
	found := unix.Stat(s.path, &stat) == nil
	node := d.inodes[inodeID{stat.Dev, stat.Ino}]
	switch {
	case !found || node == nil:
	case node.content == nil:
		node.syncedNames = maps.Clone(node.names)
	default:
		node.content, err = node.content.afterSync(node.handle, s)
		if d.NamedBySync != "" && filepath.Ext(node.handle.Name()) == d.NamedBySync {
			d.keepName(node)
		}
	}
	return err
}

func (d *Disk) keepName(file *inode) {
	name := filepath.Base(file.handle.Name())
	for _, folder := range d.inodes {
		if folder.names[name] == file {
			folder.syncedNames[name] = file
		}
	}
}
