package validate_test

import (
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/validate"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func compile(text string) *express.Schema {
	return must(express.Compile(express.Source{Text: text}))[0]
}

func corpusSchema(t *testing.T, name string) *express.Schema {
	if testing.Short() {
		t.Skip("slow")
	}
	return compile(string(must(os.ReadFile(corpus.Path(t, "corpus/"+name)))))
}

func check(t *testing.T, schema *express.Schema, g *graph.Graph) validate.Report {
	return must(validate.Graph(t.Context(), schema, g, validate.Options{}))
}

func TestNoRuleIsSkippedOnRealFiles(t *testing.T) {
	schemas := map[string]string{}
	for _, entry := range corpus.Entries(t, "schemas/ap", "schemas/ifc", "schemas/plib") {
		schemas[express.SchemaName(entry.Schema)] = entry.Name
	}
	files := slices.DeleteFunc(corpus.Entries(t, "files/"), func(e corpus.Entry) bool {
		return schemas[express.SchemaName(e.Schema)] == "" || e.Instances > 5000 && os.Getenv("STEPMESH_TEST_ALL") == ""
	})
	t.Log(len(files), "files on", slices.Sorted(maps.Keys(schemas)))
	for _, entry := range corpus.Sample(files, 8) {
		t.Run(entry.Name, func(t *testing.T) {
			report := check(t, corpusSchema(t, schemas[express.SchemaName(entry.Schema)]), corpus.Graph(t, entry.Name))
			if report.Rules.Skipped > 0 || report.Rules.Evaluated == 0 {
				t.Errorf("got %+v, %+v", report.Rules, report.Skipped)
			}
		})
	}
}

func TestPlantedFaultsAreFound(t *testing.T) {
	schema, g := corpusSchema(t, "schemas/ap203.exp"), corpus.Graph(t, "files/nist/nist_ftc_11_asme1_rb.stp")
	first := func(name string) part21.Instance {
		return g.At(g.OfType(func(other string) bool { return other == name })[0])
	}
	plant := func(name string, position int, value string) part21.Instance {
		return first(name).WithParam(0, position, must(part21.ParseValue(value)))
	}
	twin := first("PRODUCT")
	twin.ID = g.MaxID() + 1
	faults := map[string]part21.Instance{
		"edge.edge_start": plant("EDGE_CURVE", 1, part21.Ref(twin.ID).String()), "vertex_point.vertex_geometry": plant("VERTEX_POINT", 1, "$"),
		"path.edge_list": plant("EDGE_LOOP", 1, "()"), "direction.wr1": plant("DIRECTION", 1, "(0.,0.,0.)"),
		"positive_length_measure.wr1": plant("CIRCLE", 2, "-1."), "product.ur1": twin, "unknown-type": part21.NewInstance(twin.ID+1, "gizmo"),
	}
	before, after := check(t, schema, g), check(t, schema, g.Edit(slices.Collect(maps.Values(faults)), nil))
	for rule, in := range faults {
		found := func(v validate.Violation) bool { return v.ID == in.ID && v.Rule == rule }
		if slices.ContainsFunc(before.Violations, found) || !slices.ContainsFunc(after.Violations, found) {
			t.Errorf("%s is not found in %v", rule, in)
		}
	}
}

func TestARuleThatLoopsIsCountedAndNotPassed(t *testing.T) {
	schema := compile(`SCHEMA s; ENTITY a; WHERE ends : f; END_ENTITY;
		FUNCTION f : BOOLEAN; REPEAT WHILE TRUE; ; END_REPEAT; RETURN (TRUE); END_FUNCTION; END_SCHEMA;`)
	report := must(validate.Graph(t.Context(), schema, corpus.Parse(t, "#1=A();#2=A();"), validate.Options{Steps: 1000}))
	if report.Valid() || report.Rules.Skipped != 2 || !strings.Contains(report.Skipped[0].Reason, "loop") {
		t.Errorf("got %+v", report)
	}
}

func TestEqualNumbersOfTwoTypesAreTwoMembersOfASet(t *testing.T) {
	schema := compile(`SCHEMA s; TYPE tilt = REAL; END_TYPE; TYPE turn = REAL; END_TYPE; TYPE angle = SELECT (tilt, turn); END_TYPE;
		ENTITY pose; angles : SET OF angle;
		WHERE one_of_each : SIZEOF(QUERY(a <* angles | SIZEOF(QUERY(b <* angles - a | TYPEOF(a) = TYPEOF(b))) > 0)) = 0; END_ENTITY; END_SCHEMA;`)
	report := check(t, schema, corpus.Parse(t, "#1=POSE((TILT(0.),TURN(0.)));#2=POSE((TILT(0.),TILT(1.)));"))
	if len(report.Violations) != 1 || report.Violations[0].ID != 2 {
		t.Errorf("got %+v", report.Violations)
	}
}
