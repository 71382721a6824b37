package main

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stepmesh/stepmesh/internal/sample"
)

func TestOnADiskThatIsReallyFullANodeRefusesWritesAndStillReads(t *testing.T) {
	slow(t)
	const size = 128 << 20
	disk := t.TempDir()
	if err := syscall.Mount("none", disk, "tmpfs", 0, "size=128m"); err != nil {
		t.Skipf("cannot mount a small tmpfs: %v", err)
	}
	t.Cleanup(func() { check(t, syscall.Unmount(disk, syscall.MNT_DETACH)) })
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
	_ = co.server.Wait() // it fails, because the backup cannot enter the audit record
	fill("second")
	refusesAndReads()
	co.serve()
	refusesAndReads()
	co.kill()

	check(t, os.Remove(filepath.Join(disk, "first")))
	co.run("import", bearing)
	co.run("check")
}
