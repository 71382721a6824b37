package express_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/sdai/express"
)

func source(t testing.TB, path string) express.Source {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return express.Source{Name: path, Text: string(text)}
}

func TestCorpusSchemasCompileWithTheManifestsCounts(t *testing.T) {
	if testing.Short() {
		t.Skip("compiles every schema of the corpus")
	}
	var shortForms []express.Source
	for _, entry := range corpus.Entries(t, "schemas/short-forms/") {
		shortForms = append(shortForms, source(t, entry.Path))
	}
	for _, entry := range corpus.Entries(t, "schemas/") {
		t.Run(entry.Name, func(t *testing.T) {
			sources := shortForms
			if !strings.Contains(entry.Name, "short-forms") {
				sources = []express.Source{source(t, entry.Path)}
			}
			schemas, err := express.Compile(sources...)
			if err != nil {
				t.Fatal(err)
			}
			var entities, types, functions, rules int
			for _, s := range schemas {
				if s.Position().File == entry.Path {
					entities, types, rules = entities+len(s.Entities), types+len(s.Types), rules+len(s.Rules)
					functions += s.Summary().Functions
					if len(s.Warnings) > 0 {
						t.Log(s.Warnings)
					}
				}
			}
			got := fmt.Sprintf("%d entities, %d types, %d functions, %d rules", entities, types, functions, rules)
			if !strings.HasPrefix(entry.Note, got) {
				t.Errorf("got %s, want %s", got, entry.Note)
			}
		})
	}
}

func BenchmarkCompileAP242(b *testing.B) {
	ap242 := source(b, corpus.Path(b, "corpus/schemas/ap242.exp"))
	b.SetBytes(int64(len(ap242.Text)))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := express.Compile(ap242); err != nil {
			b.Fatal(err)
		}
	}
}
