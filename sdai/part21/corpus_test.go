package part21_test

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func readPath(t testing.TB, path string) *part21.File {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	file, err := part21.Read(bytes.NewReader(data), part21.ReadOptions{Name: filepath.Base(path)})
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func writeTemp(t *testing.T, file *part21.File) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "written.stp")
	if err := os.WriteFile(path, written(t, file), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func written(t testing.TB, file *part21.File) []byte {
	t.Helper()
	var out bytes.Buffer
	if err := part21.Write(&out, file.Header, file.Instances); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func part21Entries(t *testing.T) []corpus.Entry {
	if testing.Short() {
		t.Skip("sweeps the corpus")
	}
	return slices.DeleteFunc(corpus.Entries(t, "files/", "revisions/"), func(e corpus.Entry) bool {
		return e.Instances == 0
	})
}

func TestCorpusHasTheManifestsCountsAndSurvivesWriting(t *testing.T) {
	for _, entry := range part21Entries(t) {
		file := readPath(t, entry.Path)
		counts := map[string]int{}
		for _, in := range file.Instances {
			counts[in.Type()]++
		}
		dangling := file.OmittedWarnings
		for _, warning := range file.Warnings {
			if t.Log(warning); strings.Contains(warning.Message, "not defined") {
				dangling++
			}
		}
		if len(file.Instances) != entry.Instances || counts["PRODUCT"] != entry.Products ||
			counts["NEXT_ASSEMBLY_USAGE_OCCURRENCE"] != entry.Occurrences || dangling < entry.Dangling {
			t.Errorf("%d instances, %d products, %d dangling; want %+v", len(file.Instances), counts["PRODUCT"], dangling, entry)
		}
		again, err := part21.Read(bytes.NewReader(written(t, file)), part21.ReadOptions{Strict: entry.Dangling == 0})
		if err != nil || !slices.Equal(again.Instances, file.Instances) || again.Header.Encoded() != file.Header.Encoded() {
			t.Errorf("%s changed in writing (%v)", entry.Name, err)
		}
	}
}

func TestWrittenCorpusIsTheSameToAnIndependentReader(t *testing.T) {
	entries := part21Entries(t)
	if os.Getenv("STEPMESH_TEST_ALL") == "" {
		entries = slices.DeleteFunc(entries, func(e corpus.Entry) bool { return e.Instances > 3000 })
		rand.New(rand.NewPCG(21, 0)).Shuffle(len(entries), func(i, j int) { entries[i], entries[j] = entries[j], entries[i] })
		entries = entries[:8]
	}
	for _, entry := range entries {
		t.Run(entry.Name, func(t *testing.T) {
			corpus.P21(t, "same", entry.Path, writeTemp(t, readPath(t, entry.Path)))
		})
	}
}

func TestWrittenFileOpensInOpenCASCADE(t *testing.T) {
	if testing.Short() {
		t.Skip("runs Open CASCADE")
	}
	original := corpus.Path(t, "corpus/files/caxif/as1-oc-214.stp")
	want, got := corpus.OCCT(t, original), corpus.OCCT(t, writeTemp(t, readPath(t, original)))
	if got.Solids != 18 || got.Volume != want.Volume || !slices.Equal(got.BBox, want.BBox) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
