package main

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stepmesh/stepmesh/internal/sample"
)

// smallDisk mounts a disk of 128 MiB for the length of a test.
func smallDisk(t *testing.T) string {
	t.Helper()
	slow(t)
	disk := t.TempDir()
	if err := syscall.Mount("none", disk, "tmpfs", 0, "size=128m"); err != nil {
		t.Skipf("cannot mount a small tmpfs: %v", err)
	}
	t.Cleanup(func() { check(t, syscall.Unmount(disk, syscall.MNT_DETACH)) })
	return disk
}

func freeOn(t *testing.T, disk string) int {
	t.Helper()
	var stat syscall.Statfs_t
	check(t, syscall.Statfs(disk, &stat))
	return int(stat.Bavail) * int(stat.Bsize)
}

func TestOnANearlyFullDiskRemoveAndGCFreeSpace(t *testing.T) {
	disk, co := smallDisk(t), newCompany(t)
	co.dir = filepath.Join(disk, "node")
	co.run("init", "acme")
	co.serve("--broker-listen", "127.0.0.1:0")
	co.run("import", co.scattered(100_000), "--as", "removed")
	co.run("import", co.writeGraph("axle.stp", sample.Axle(sample.Options{})))
	co.kill()
	check(t, os.Remove(filepath.Join(co.dir, "reserve")))
	const left = 4 << 20
	check(t, os.WriteFile(filepath.Join(disk, "filling"), make([]byte, freeOn(t, disk)-left), 0o600))

	co.run("remove", "removed")
	wantContains(t, co.expect(0, "gc").stderr, "no room for a copy")
	if free := freeOn(t, disk); free < left+1<<20 {
		t.Errorf("%d bytes are free", free)
	}
	co.run("check")
}

func TestOnAReadOnlyDiskANodeThatWasKilledIsReadCheckedAndBackedUp(t *testing.T) {
	disk, co := smallDisk(t), newCompany(t)
	co.dir = filepath.Join(disk, "node")
	co.run("init", "acme")
	co.serve("--broker-listen", "127.0.0.1:0")
	co.run("import", co.writeGraph("axle.stp", sample.Axle(sample.Options{})))
	before := co.run("export", "axle", "-o", "-")
	co.kill()
	check(t, syscall.Mount("none", disk, "tmpfs", syscall.MS_REMOUNT|syscall.MS_RDONLY, ""))

	wantContains(t, co.run("ls"), "axle")
	co.run("check")
	wantContains(t, co.expect(exitFailed, "remove", "axle").stderr, "is read-only")
	wantContains(t, co.expect(0, "backup", "-o", "node.backup").stderr, "not in the audit record")
	co.dir = filepath.Join(co.folder, "restored")
	co.run("restore", "node.backup")
	if co.run("export", "axle", "-o", "-") != before {
		t.Error("the restored model differs")
	}
}

func TestOnADiskThatIsReallyFullANodeRefusesWritesAndStillReads(t *testing.T) {
	const size = 128 << 20
	disk := smallDisk(t)
	fill := func(name string) {
		if os.WriteFile(filepath.Join(disk, name), make([]byte, size), 0o600) == nil {
			t.Fatal("the disk is not full")
		}
	}
	co := newCompany(t)
	co.dir = filepath.Join(disk, "node")
	co.run("init", "acme")
	co.serve("--broker-listen", "127.0.0.1:0")
	co.run("import", co.writeGraph("axle.stp", sample.Axle(sample.Options{})))
	bearing := co.writeGraph("bearing.stp", sample.Bearing(sample.Options{}))
	refusesAndReads := func() {
		t.Helper()
		if got := co.expect(exitFailed, "import", bearing); !strings.Contains(got.stderr, "is full") {
			t.Errorf("got %s", got.stderr)
		}
		co.run("export", "axle", "-o", "copy.stp")
	}

	fill("first")
	refusesAndReads()
	co.run("backup", "-o", "node.backup")
	check(t, co.server.Process.Signal(syscall.SIGTERM))
	check(t, co.server.Wait())
	fill("second")
	refusesAndReads()
	co.serve()
	refusesAndReads()
	co.kill()

	check(t, os.Remove(filepath.Join(disk, "first")))
	co.run("import", bearing)
	co.run("check")
}
