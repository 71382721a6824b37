// Package corpus gives tests the folder of real files and outside checkers, ../shared, and the outside programs.
// When one is missing the test is skipped, or fails if CI is set.
package corpus

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// Missing skips the test for want of something, or fails it if CI is set.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("%s is missing", what)
	}
	t.Skipf("%s is missing", what)
}

// Root returns the folder that holds go.mod.
func Root(t testing.TB) string {
	t.Helper()
	for dir := startDir; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatalf("no go.mod above %s", startDir)
	return ""
}

// startDir is taken before any test changes directory.
var startDir, _ = os.Getwd()

// Path returns the absolute path of a slash-separated name in ../shared.
func Path(t testing.TB, name string) string {
	t.Helper()
	shared := filepath.Join(Root(t), "..", "shared")
	if _, err := os.Stat(filepath.Join(shared, "corpus")); err != nil {
		Missing(t, "../shared")
	}
	return filepath.Join(shared, filepath.FromSlash(name))
}

// Program returns the path of an outside program.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, "the program "+name)
	}
	return path
}

// PythonWith returns a Python that has a module. The system's own sees the system's packages, and may not be first on
// the path.
func PythonWith(t testing.TB, module string) string {
	t.Helper()
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.Command(python, "-c", "import "+module).Run() == nil {
			return python
		}
	}
	Missing(t, "the Python module "+module)
	return ""
}

// Entry is a row of the corpus's manifest.
type Entry struct {
	Name, Path, Schema, Note                   string
	Instances, Products, Occurrences, Dangling int
}

// Entries returns the rows of the manifest whose names start with one of the prefixes, such as "files/cad/".
func Entries(t testing.TB, prefixes ...string) []Entry {
	t.Helper()
	data, err := os.ReadFile(Path(t, "corpus/MANIFEST.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(strings.TrimRight(string(data), "\n"), "\n")
	var entries []Entry
	for _, line := range lines[1:] {
		row := map[string]string{}
		cells := strings.Split(line, "\t")
		for i, column := range strings.Split(lines[0], "\t") {
			row[column] = cells[i]
		}
		count := func(column string) int { n, _ := strconv.Atoi(row[column]); return n }
		for _, prefix := range prefixes {
			if strings.HasPrefix(row["file"], prefix) {
				entries = append(entries, Entry{
					row["file"], Path(t, "corpus/"+row["file"]), row["schema"], row["note"],
					count("instances"), count("products"), count("occurrences"), count("dangling"),
				})
			}
		}
	}
	if len(entries) == 0 {
		t.Fatalf("the manifest has nothing under %q", prefixes)
	}
	return entries
}

// P21 runs the independent Part 21 reader, and fails the test if it does: "same" fails on different graphs.
func P21(t testing.TB, args ...string) string {
	t.Helper()
	return string(run(t, Program(t, "python3"), append([]string{Path(t, "tools/p21.py")}, args...)...))
}

// Shape is what Open CASCADE finds in a file, in millimetres.
type Shape struct {
	Solids int       `json:"solids"`
	Faces  int       `json:"faces"`
	Volume float64   `json:"volume"`
	Valid  bool      `json:"valid"`
	BBox   []float64 `json:"bbox"`
}

// OCCT opens a STEP or IGES file in Open CASCADE.
func OCCT(t testing.TB, file string) Shape {
	t.Helper()
	Program(t, "occt-draw")
	var shape Shape
	if err := json.Unmarshal(run(t, "sh", Path(t, "tools/occt-check"), file), &shape); err != nil {
		t.Fatal(err)
	}
	return shape
}

func run(t testing.TB, program string, args ...string) []byte {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), program, args...).Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		out = append(out, exit.Stderr...)
	}
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", program, strings.Join(args, " "), err, out)
	}
	return out
}

// SavedByOCCT returns the path of a STEP file after Open CASCADE has opened it and saved it, with no edit.
func SavedByOCCT(t testing.TB, file string) string {
	t.Helper()
	saved := filepath.Join(t.TempDir(), "saved.stp")
	script := "pload MODELING XDE OCAF; ReadStep D {" + file + "}; WriteStep D {" + saved + "}"
	run(t, Program(t, "occt-draw"), "-b", "-c", script)
	return saved
}
