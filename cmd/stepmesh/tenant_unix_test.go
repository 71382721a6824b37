//go:build unix

package main

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/sdai/store"
)

const serviceUser = 54321

// ofServiceUser returns a company whose empty directory belongs to serviceUser.
func ofServiceUser(t *testing.T) *company {
	if os.Geteuid() != 0 {
		t.Skip("only root can make files of another user")
	}
	co := newCompany(t)
	check(t, os.Mkdir(co.dir, 0o700))
	co.handOver()
	return co
}

func (co *company) handOver() {
	check(co.t, filepath.WalkDir(co.dir, func(path string, _ fs.DirEntry, err error) error {
		check(co.t, err)
		return os.Lchown(path, serviceUser, serviceUser)
	}))
}

func (co *company) wantNoFileOfRoot() {
	co.t.Helper()
	check(co.t, filepath.Walk(co.dir, func(path string, info fs.FileInfo, err error) error {
		check(co.t, err)
		if stat, ok := info.Sys().(*syscall.Stat_t); !ok || stat.Uid != serviceUser {
			co.t.Errorf("%s is not the service's", path)
		}
		return nil
	}))
}

func TestRootLeavesNoFileInTheDirectoryOfAnotherUser(t *testing.T) {
	co := ofServiceUser(t)
	wantContains(t, co.expect(exitFailed, "init", "acme").stderr, `sudo -u \#54321`)
	co.wantNoFileOfRoot()

	check(t, os.Chown(co.dir, 0, 0))
	co.run("init", "acme")
	co.run("backup", "-o", "node.backup")
	co.handOver()
	for _, args := range [][]string{{"ls"}, {"gc"}, {"check"}, {"restore", "node.backup", "--force"}} {
		wantContains(t, co.expect(exitFailed, args...).stderr, `sudo -u \#54321`)
		co.wantNoFileOfRoot()
	}

	check(t, os.Chown(co.dir, 0, 0)) // as a container's volume is
	wantContains(t, co.expect(exitFailed, "ls").stderr, `sudo -u \#54321`)
}

func TestRootStillReachesAnotherUsersNodeThatServes(t *testing.T) {
	co := ofServiceUser(t)
	check(t, os.Chown(co.dir, 0, 0))
	co.serve()
	co.handOver()
	co.run("token", "create", "ann")
}

// start starts a command, and returns what it prints on standard error.
func (co *company) start(args ...string) (*exec.Cmd, *testkit.Log) {
	process, stderr := co.command(args...), new(testkit.Log)
	process.Stderr = stderr
	check(co.t, process.Start())
	co.t.Cleanup(func() {
		_ = process.Process.Kill()
		_ = process.Wait()
	})
	return process, stderr
}

// startImport starts an import that is under way until the returned pipe is closed.
func (co *company) startImport(name string) (*exec.Cmd, *testkit.Log, *os.File) {
	check(co.t, syscall.Mkfifo(co.path(name), 0o600))
	process, stderr := co.start("import", name)
	pipe, err := os.OpenFile(co.path(name), os.O_WRONLY, 0)
	check(co.t, err)
	_, err = pipe.WriteString(corpus.Wrap("#1=PRODUCT('p','p','',());"))
	check(co.t, err)
	return process, stderr, pipe
}

func waitForWords(t *testing.T, log *testkit.Log, words string) {
	t.Helper()
	testkit.Eventually(t, "it prints "+words, func() bool { return log.Count(words) > 0 })
}

func TestASuspendedCommandIsNamedByThoseThatWait(t *testing.T) {
	slow(t)
	co := newCompany(t)
	holder, _, holdersInput := co.startImport("first.stp")
	underWay, underWayPrinted, input := co.startImport("second.stp")
	check(t, holder.Process.Signal(syscall.SIGSTOP))
	later, laterPrinted := co.start("ls")
	_, servePrinted := co.start("serve", "--http", "127.0.0.1:0")
	check(t, input.Close())

	name := fmt.Sprintf("waiting for process %d (%s import)", holder.Process.Pid, filepath.Base(program))
	for _, printed := range []*testkit.Log{underWayPrinted, laterPrinted, servePrinted} {
		waitForWords(t, printed, name)
	}
	check(t, holder.Process.Signal(syscall.SIGCONT))
	check(t, holdersInput.Close())
	for _, process := range []*exec.Cmd{holder, underWay, later} {
		check(t, process.Wait())
	}
}

func TestAHolderThatHasNoSocketYetIsNamedToo(t *testing.T) {
	slow(t)
	co := newCompany(t)
	held, err := store.Open(co.dir)
	check(t, err)
	waiting, printed := co.start("ls")
	waitForWords(t, printed, fmt.Sprintf("waiting for process %d ", os.Getpid()))
	check(t, held.Close())
	check(t, waiting.Wait())
	if got := printed.Count("waiting for"); got != 1 {
		t.Errorf("it warns %d times, want once", got)
	}
}
