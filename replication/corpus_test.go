package replication_test

import (
	"path"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

func TestDeltasRebuildRealRevisions(t *testing.T) {
	if testing.Short() {
		t.Skip("sweeps the corpus")
	}
	var base *graph.Graph
	total := 0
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
			total += len(delta)
		}
		base = next
	}
	t.Logf("%d bytes in all", total)
}
