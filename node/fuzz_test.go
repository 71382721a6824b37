package node

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/schemas/design"
	"github.com/stepmesh/stepmesh/schemas/geometry"
	"github.com/stepmesh/stepmesh/schemas/magnetostatics"
	"github.com/stepmesh/stepmesh/schemas/product"
)

func FuzzPartnersMessages(f *testing.F) {
	acme, _ := axleFor(f, Terms{Write: true, Rules: Rules{Level: "structure"}})
	log := &testkit.Log{}
	acme.stopServing()
	acme.options.Log = log.Logger()
	acme.serve()
	partner := acme.mesh.Partners()[0]
	f.Add([]byte(`{"ref": "axle", "id": 8, "type": "product", "where": "id > ''", "have": 1, "chunk": -1, "text": "a", "delta": "AhA="}`))
	f.Add([]byte(`{"a": {"type": "T", "value": [1.5, {"ref": 1}, {"binary": "1"}]}, "parts": [{"lines": [{"part": 0}]}], "roots": [0]}`))
	f.Add([]byte(events.Cursor{"a": {After: 1}}.String()))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, name := range acme.federation.Handled() {
			_, err := acme.federation.Answer(t.Context(), mesh.Caller{Member: partner}, name, data)
			if err != nil && log.Count("a bug in stepmesh") > 0 {
				t.Fatalf("%s: %s", name, log)
			}
		}
		_, _ = events.ParseCursor(string(data))
		var attributes Attributes
		if json.Unmarshal(data, &attributes) == nil {
			_, err := json.Marshal(attributes)
			check(t, err)
		}
	})
}

// A partner's model may hold anything, and this node draws it, cuts it and computes with it.
func FuzzPartnersModels(f *testing.F) {
	co := newCompany(f, "acme")
	co.importGraph("bearing", sample.Bearing(sample.Options{Balls: 1}))
	co.defineExample("lamp")
	co.importCube("cube", twoLayers)
	for _, model := range []string{"bearing", "lamp", "cube"} {
		_, data, _ := strings.Cut(string(co.exportBytes(ExportRequest{Target: at(model)})), "DATA;")
		f.Add(strings.Split(data, "ENDSEC")[0])
	}
	f.Fuzz(func(t *testing.T, instances string) {
		g := corpus.TryParse("automotive_design", instances)
		if g == nil {
			return
		}
		_, _ = geometry.Draw(g)
		structure := product.Of(g)
		if !outline.Of(g).IsSound() || corpus.Dangling(structure.Extract(structure.Roots()...)) > corpus.Dangling(g) {
			t.Error("the outline is unsound, or a cut has new dangling references")
		}
		if d, err := design.Of(corpus.TryParse(design.SchemaName, instances)); err == nil {
			_, _ = d.Instantiate(nil)
		}
		if study, err := magnetostatics.Of(corpus.TryParse(magnetostatics.SchemaName, instances)); err == nil {
			_, _, _ = study.Solve(t.Context(), func(int, float64) {})
		}
	})
}
