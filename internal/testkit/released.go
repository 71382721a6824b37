package testkit

import (
	"archive/zip"
	"bytes"
	"crypto/rand"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
)

// ReleasedCommit is the release whose programs and stored data must keep working.
const ReleasedCommit = "0b7adae86be57f83624b12a2bee07f3a83dc58f4"

// ReleasedSource returns a folder with the released commit's files, taken from the repository's history.
func ReleasedSource(t testing.TB) string {
	t.Helper()
	archive := exec.Command(corpus.Program(t, "git"), "archive", "--format=zip", ReleasedCommit)
	archive.Dir = corpus.Root(t)
	data, err := archive.Output()
	if err != nil {
		corpus.Missing(t, "the released commit")
	}
	files, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	Check(t, err)
	folder := t.TempDir()
	Check(t, os.CopyFS(folder, files))
	return folder
}

// ReleasedProgram returns the path of the released stepmesh. It is built once, and kept in the user's cache.
func ReleasedProgram(t testing.TB) string {
	t.Helper()
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = t.TempDir()
	}
	program := filepath.Join(cache, "stepmesh-tests", ReleasedCommit, "stepmesh")
	if runtime.GOOS == "windows" {
		program += ".exe"
	}
	if _, err := os.Stat(program); err == nil {
		return program
	}
	Check(t, os.MkdirAll(filepath.Dir(program), 0o700))
	building := program + "." + rand.Text() // tests of several packages may build it at once
	build := exec.Command("go", "build", "-o", building, "./cmd/stepmesh")
	build.Dir = ReleasedSource(t)
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("cannot build the released program: %v\n%s", err, out)
	}
	Check(t, os.Rename(building, program))
	return program
}
