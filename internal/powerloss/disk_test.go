//go:build linux && (amd64 || arm64)

package powerloss_test

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/stepmesh/stepmesh/internal/powerloss"
	"github.com/stepmesh/stepmesh/internal/testkit"
)

const actAsWriter = "POWERLOSS_TEST_ACT_AS_WRITER"

// TestWriter is the program that the other test follows.
func TestWriter(t *testing.T) {
	if os.Getenv(actAsWriter) == "" {
		t.Skip("it runs as a child")
	}
	create := func(name string, flags int) *os.File {
		file, err := os.OpenFile(name, os.O_RDWR|os.O_CREATE|flags, 0o600)
		testkit.Check(t, err)
		_, err = file.WriteString("old")
		testkit.Check(t, err)
		return file
	}
	create("unsynced", 0)
	testkit.Check(t, create("through", unix.O_DSYNC).Close())
	testkit.Check(t, create("renamed", 0).Sync())
	testkit.Check(t, create("deleted", 0).Sync())

	mapped, page := create("mapped", 0), os.Getpagesize()
	testkit.Check(t, mapped.Truncate(int64(2*page)))
	memory, err := unix.Mmap(int(mapped.Fd()), 0, 2*page, unix.PROT_WRITE, unix.MAP_SHARED)
	testkit.Check(t, err)
	copy(memory[page:], "synced")
	testkit.Check(t, unix.Msync(memory[page:], unix.MS_SYNC))
	copy(memory[page:], "later")

	folder, err := os.Open(".")
	testkit.Check(t, err)
	testkit.Check(t, folder.Sync())
	testkit.Check(t, os.Rename("renamed", "moved"))
	testkit.Check(t, os.Remove("deleted"))
}

func filesOf(t *testing.T, image powerloss.Image) map[string]string {
	root, files := t.TempDir(), map[string]string{}
	testkit.Check(t, image.Write(root))
	for name := range image {
		data, err := fs.ReadFile(os.DirFS(root), filepath.ToSlash(name))
		testkit.Check(t, err)
		files[name] = strings.Trim(string(data), "\x00")
	}
	return files
}

func TestOnlyWhatWasSyncedOutlivesACut(t *testing.T) {
	program, err := os.Executable()
	testkit.Check(t, err)
	writer := exec.CommandContext(t.Context(), program, "-test.run=TestWriter")
	writer.Dir, writer.Env = t.TempDir(), append(os.Environ(), actAsWriter+"=1")
	disk := powerloss.NewDisk(writer.Dir)
	defer disk.Close()
	cuts, err := disk.Run(writer)
	if errors.Is(err, powerloss.ErrUnsupported) && os.Getenv("CI") == "" {
		t.Skip(err)
	}
	testkit.Check(t, err)

	if first := cuts[0]; first.Printed || len(first.Image) > 0 {
		t.Errorf("the first cut leaves %+v", first)
	}
	for i, want := range []map[string]string{
		{"unsynced": "", "through": "old", "mapped": "synced", "renamed": "old", "deleted": "old"},
		{"unsynced": "", "through": "old", "mapped": "synced", "moved": "old"},
	} {
		if got := filesOf(t, cuts[len(cuts)-2+i].Image); !maps.Equal(got, want) {
			t.Errorf("a cut at the end leaves %q, want %q", got, want)
		}
	}
}
