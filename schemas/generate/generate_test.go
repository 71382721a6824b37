package generate_test

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/schemas/generate"
	"github.com/stepmesh/stepmesh/sdai/express"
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

const awkward = `SCHEMA s; TYPE mode = ENUMERATION OF (on, off); END_TYPE; TYPE any = SELECT (instance, mode); END_TYPE;
	ENTITY instance; id : STRING(3); interface : OPTIONAL any; sizes : LIST [1:2] OF REAL; END_ENTITY;
	ENTITY new_instance SUBTYPE OF (instance); mode : mode; WHERE w : id <> '*/ <x>'; END_ENTITY; END_SCHEMA;`

func TestGeneratedGoPassesVet(t *testing.T) {
	if testing.Short() {
		t.Skip("compiles large packages")
	}
	for _, name := range []string{"awkward", "ap203", "ap242"} {
		t.Run(name, func(t *testing.T) {
			text := []byte(awkward)
			if name != "awkward" {
				text = must(os.ReadFile(corpus.Path(t, "corpus/schemas/"+name+".exp")))
			}
			file := filepath.Join(t.TempDir(), "generated.go")
			if err := os.WriteFile(file, must(generate.Go(compile(string(text)), name, nil)), 0o600); err != nil {
				t.Fatal(err)
			}
			if out, err := exec.Command("go", "vet", file).CombinedOutput(); err != nil {
				t.Errorf("%v: %.2000s", err, out)
			}
		})
	}
}

func TestTheOtherNotationsSayWhatTheSchemaDoes(t *testing.T) {
	schema := compile(awkward)
	for _, want := range []string{"interface New_instance : Instance {", "attribute Any_ interface_;", "typedef sequence<double> double__list;", "Mode_on, Mode_off"} {
		if idl := string(generate.IDL(schema)); !strings.Contains(idl, want) {
			t.Errorf("%q is missing from\n%s", want, idl)
		}
	}
	if diagram := must(generate.Diagram(schema, []string{"new_instance"})); xml.Unmarshal(diagram, new(struct{})) != nil || !bytes.Contains(diagram, []byte(">instance<")) {
		t.Errorf("got %s", diagram)
	}
	compiler := jsonschema.NewCompiler()
	if err := compiler.AddResource("mem:s", must(jsonschema.UnmarshalJSON(bytes.NewReader(must(generate.JSONSchema(schema, nil)))))); err != nil {
		t.Fatal(err)
	}
	for attributes, valid := range map[string]bool{
		`"id": "a", "interface": {"ref": 1}, "sizes": [1.5]`: true, `"id": "long", "interface": null, "sizes": [1.5]`: false, `"id": "a", "interface": null, "sizes": []`: false,
	} {
		var line map[string]any
		if err := json.Unmarshal([]byte(`{"id": 1, "type": "INSTANCE", "attributes": {`+attributes+`}}`), &line); err != nil {
			t.Fatal(err)
		} else if err := must(compiler.Compile("mem:s")).Validate(line); (err == nil) != valid {
			t.Errorf("%s: got %v", attributes, err)
		}
	}
}
