package replication_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

func TestDeltasRebuildRealRevisionsInAFewBytes(t *testing.T) {
	if testing.Short() {
		t.Skip("sweeps the corpus")
	}
	var base *graph.Graph
	var total, peer int
	var previous string
	zstd := corpus.Program(t, "zstd")
	for _, entry := range corpus.Entries(t, "revisions/") {
		next := corpus.Graph(t, entry.Name)
		if !strings.HasPrefix(path.Base(entry.Name), "r1.") {
			next = replication.Match(base, next, 0)
			delta := replication.Delta(base, next)
			if _, err := replication.Apply(base, delta, next.Digest()); err != nil {
				t.Errorf("%s: %v", entry.Name, err)
			}
			c := replication.Compare(base, next)
			t.Logf("%s: %d bytes for %d added, %d changed, %d removed", entry.Name, len(delta), len(c.Added), len(c.Changed), len(c.Removed))
			patch, err := exec.Command(zstd, "-q", "-c", "-19", "--long=27", "--patch-from", previous, entry.Path).Output()
			if err != nil {
				t.Fatal(err)
			}
			const envelope = 160 // what a pull sends besides the delta
			total, peer = total+len(delta)+envelope, peer+len(patch)
		}
		base, previous = next, entry.Path
	}
	t.Logf("%d bytes in all, against %d", total, peer)
	if 100*total > 7*peer {
		t.Errorf("the deltas are %d bytes, over 7%% of the %d of zstd --patch-from", total, peer)
	}
}

// verdict is what Open CASCADE finds in two revisions, by the numbers of their parts.
type verdict struct {
	Old, New                    string
	Same, Changed, Still, Moved []string
}

func TestADiffOfRealRevisionsAgreesWithOpenCASCADE(t *testing.T) {
	if testing.Short() {
		t.Skip("sweeps the corpus")
	}
	text, err := os.ReadFile(corpus.Path(t, "corpus/verdicts.jsonl"))
	if err != nil {
		t.Fatal(err)
	}
	for line := range bytes.Lines(text) {
		var v verdict
		if err := json.Unmarshal(line, &v); err != nil {
			t.Fatal(err)
		}
		before := corpus.Graph(t, v.Old)
		after := replication.Match(before, corpus.Graph(t, v.New), 0)
		rows := replication.DiffParts(before, after, replication.Compare(before, after))
		judge := func(numbers []string, want bool, changes ...string) {
			for _, number := range numbers {
				said := slices.ContainsFunc(rows, func(c replication.PartChange) bool {
					return c.Part == number && slices.Contains(changes, c.Change)
				})
				wantEqual(t, fmt.Sprint(v.New, ": ", number, " ", changes), said, want)
			}
		}
		judge(v.Same, false, replication.Shape, replication.Added)
		judge(v.Changed, true, replication.Shape, replication.Added)
		judge(v.Still, false, replication.Moved)
		judge(v.Moved, true, replication.Moved, replication.Added, replication.Quantity)
	}
}
