package sharing_test

import (
	"path"
	"slices"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// An owner who is asked too often approves blindly. Only a revision that drops the hidden part may need approval.
func TestRealRevisionsFlowWhicheverPartIsHidden(t *testing.T) {
	testkit.Slow(t)
	designs := map[string][]string{}
	for _, entry := range corpus.Entries(t, "revisions") {
		designs[path.Dir(entry.Name)] = append(designs[path.Dir(entry.Name)], entry.Name)
	}
	acme, beta := testnode.Pair(t)
	s, revisions, held := shared{t, acme, beta}, 0, 0
	for design, names := range designs {
		slices.Sort(names)
		first := corpus.Graph(t, names[0])
		parts := slices.DeleteFunc(slices.Clone(product.Of(first).Parts), func(p *product.Part) bool { return len(p.Parents) == 0 })
		for _, part := range corpus.Sample(parts, 3) {
			s.commit("", first)
			s.regrant(hiding(part21.Ref(part.ID).String()))
			for _, name := range names[1:] {
				s.commit("", corpus.Graph(t, name))
				own, err := acme.Models.OwnSnapshot(t.Context(), "m")
				testkit.Check(t, err)
				revisions++
				if s.heldBack() == "" {
					continue
				}
				held++
				t.Logf("%s without %s: %s", name, part.Label(), s.heldBack())
				if product.Of(own.Graph()).Part(part.ID) != nil {
					t.Errorf("%s is held back, although %s is still there", design, part.Label())
				}
			}
			acme.RemoveRef("m")
		}
	}
	t.Logf("%d of %d revisions are held back", held, revisions)
	testnode.WantEqual(t, "there are revisions", revisions > 0, true)
}
