package corpus

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Graph reads one file of the corpus, such as "files/caxif/as1-oc-214.stp". It follows no external references.
func Graph(t testing.TB, name string) *graph.Graph {
	t.Helper()
	return Read(t, Path(t, "corpus/"+name))
}

// Read is Graph for any file.
func Read(t testing.TB, name string) *graph.Graph {
	t.Helper()
	file, err := os.Open(name)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	return read(t, name, file)
}

// Parse returns the graph of a whole file's text, or of instances alone, such as "#1=A(1);", under an AP214 header.
// It needs no corpus.
func Parse(t testing.TB, text string) *graph.Graph {
	t.Helper()
	if !strings.HasPrefix(strings.TrimSpace(text), "ISO-10303-21") {
		text = Wrap(text)
	}
	return read(t, "text", strings.NewReader(text))
}

// TryParse is Parse for a fuzzer's instances, on a schema. It returns nil if they cannot be read.
func TryParse(schema, instances string) *graph.Graph {
	file, err := part21.Read(strings.NewReader(Wrap(instances)), part21.ReadOptions{})
	if err != nil {
		return nil
	}
	g, _ := graph.New(part21.NewHeader(strings.ToUpper(schema)), file.Instances) // the reader has checked the ids
	return g
}

// Wrap returns a whole AP214 file around instances, and keeps their line numbers.
func Wrap(instances string) string {
	return "ISO-10303-21;HEADER;FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');" +
		"FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));ENDSEC;DATA;" + instances + "\nENDSEC;\nEND-ISO-10303-21;\n"
}

func read(t testing.TB, name string, r io.Reader) *graph.Graph {
	t.Helper()
	file, err := part21.Read(r, part21.ReadOptions{Name: name})
	if err != nil {
		t.Fatal(err)
	}
	g, err := graph.New(file.Header, file.Instances)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

// Save writes a graph to a temporary file, and returns its path.
func Save(t testing.TB, g *graph.Graph) string {
	t.Helper()
	var text bytes.Buffer
	path := filepath.Join(t.TempDir(), "saved.stp")
	if err := errors.Join(part21.Write(&text, g.Header(), g.Instances()), os.WriteFile(path, text.Bytes(), 0o600)); err != nil {
		t.Fatal(err)
	}
	return path
}

// Dangling counts the references to instances that a graph lacks.
func Dangling(g *graph.Graph) (n int) {
	for _, in := range g.Instances() {
		for id := range in.Refs() {
			if _, ok := g.Index(id); !ok {
				n++
			}
		}
	}
	return n
}

// Sample returns n of the items, always the same, or all of them if STEPMESH_TEST_ALL is set.
func Sample[T any](items []T, n int) []T {
	if os.Getenv("STEPMESH_TEST_ALL") != "" {
		return items
	}
	items = slices.Clone(items)
	rand.New(rand.NewPCG(21, 0)).Shuffle(len(items), func(i, j int) { items[i], items[j] = items[j], items[i] })
	return items[:min(n, len(items))]
}
