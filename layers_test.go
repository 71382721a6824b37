package stepmesh

import (
	"bytes"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/stepmesh/stepmesh/"

// layers lists the top folders. A package imports only from its own and those before it.
var layers = []string{"sdai", "schemas", "replication", "security", "broker", "node", "cmd"}

// forbidden lists what a layer must know nothing of, although it comes before it or from outside.
var forbidden = map[string][]string{
	"sdai":        {"github.com/nats-io/nats"},
	"schemas":     {"github.com/nats-io/nats"},
	"replication": {"github.com/nats-io/nats"},
	"security":    {"github.com/nats-io/nats"},
	"broker":      {module + "schemas", module + "replication", module + "sdai"},
	"node":        {"github.com/spf13/cobra"},
}

func TestPackagesImportOnlyFromLowerLayers(t *testing.T) {
	for rank, layer := range layers {
		imports := importsUnder(t, layer)
		if len(imports) == 0 {
			t.Errorf("found no imports under %s", layer)
		}
		for file, paths := range imports {
			for _, path := range paths {
				top, _, _ := strings.Cut(strings.TrimPrefix(path, module), "/")
				banned := func(prefix string) bool { return strings.HasPrefix(path, prefix) }
				if strings.HasPrefix(path, module) && slices.Index(layers, top) > rank ||
					slices.ContainsFunc(forbidden[layer], banned) {
					t.Errorf("%s imports %s", file, path)
				}
			}
		}
	}
}

// The lowest packages ask the budget, so it can know none of them.
func TestTheBudgetImportsNoLayer(t *testing.T) {
	for file, paths := range importsUnder(t, "internal/memory") {
		if filepath.Dir(file) != filepath.FromSlash("internal/memory") {
			continue
		}
		for _, path := range paths {
			if strings.HasPrefix(path, module) && !strings.HasPrefix(path, module+"internal/") {
				t.Errorf("%s imports %s", file, path)
			}
		}
	}
}

// nodeRows lists the packages in node/internal. Each imports only from the rows before its own.
var nodeRows = [][]string{
	{"api"},
	{"op", "outline", "storage"},
	{"rpc", "ledger", "excerpt"},
	{"mesh"},
	{"access"},
	{"events", "registry"},
	{"models", "read"},
	{"sharing"},
	{"federation"},
	{"inspect", "editing", "catalog", "design", "sim", "webhooks", "testnode"},
	{"care"},
	{"socket", "console"},
	{"httpapi"},
}

// nodeMustNotImport lists what a package in node/internal is kept from, although it comes before it.
var nodeMustNotImport = map[string][]string{
	"api":     {"sdai/store"},
	"op":      {"sdai/store"},
	"outline": {"sdai/store"},
	"read":    {"sdai/store", "node/internal/mesh", "node/internal/events", "node/internal/registry"},
	"inspect": {"node/internal/mesh"},
	"editing": {"node/internal/mesh"},
	"catalog": {"sdai/store", "node/internal/mesh"},
	"sim":     {"node/internal/mesh"},
	"httpapi": {"sdai/store", "node/internal/mesh", "node/internal/models", "node/internal/sharing", "node/internal/federation"},
}

func rowOf(name string) int {
	return slices.IndexFunc(nodeRows, func(row []string) bool { return slices.Contains(row, name) })
}

func TestTheNodesPackagesImportOnlyFromEarlierRows(t *testing.T) {
	for file, paths := range importsUnder(t, "node/internal") {
		name := strings.Split(filepath.ToSlash(file), "/")[2]
		if rowOf(name) < 0 {
			t.Errorf("give %s a row here and in docs/architecture.md", name)
		}
		if strings.HasSuffix(file, "_test.go") {
			continue
		}
		for _, path := range paths {
			path = strings.TrimPrefix(path, module)
			other, inNode := strings.CutPrefix(path, "node/internal/")
			isLater := path == "node" || inNode && (rowOf(other) >= rowOf(name) || other == "testnode")
			if isLater || slices.Contains(nodeMustNotImport[name], path) {
				t.Errorf("%s imports %s", file, path)
			}
		}
	}
}

// A table that another package could name would be forgotten when a model goes, or read around a view.
func TestEachTableIsPrivateToItsPackage(t *testing.T) {
	exportedTable := regexp.MustCompile(`\b[A-Z]\w* += store\.Table\[`)
	for file := range importsUnder(t, "node") {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		if found := exportedTable.Find(text); found != nil {
			t.Errorf("%s has %q", file, found)
		}
	}
}

func importsUnder(t *testing.T, folder string) map[string][]string {
	t.Helper()
	imports := map[string][]string{}
	err := filepath.WalkDir(folder, func(file string, entry fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(file) != ".go" {
			if err == nil && entry.Name() == "node_modules" {
				return fs.SkipDir
			}
			return err
		}
		parsed, err := parser.ParseFile(token.NewFileSet(), file, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range parsed.Imports {
			path, _ := strconv.Unquote(spec.Path.Value)
			imports[file] = append(imports[file], path)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return imports
}

// A goroutine that does not recover lets one bad input stop a node that others rely on.
func TestEveryGoroutineStartsThroughRescue(t *testing.T) {
	for _, layer := range layers[:len(layers)-1] { // a command may crash
		for file := range importsUnder(t, layer) {
			if strings.HasSuffix(file, "_test.go") {
				continue
			}
			text, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			if found := unrescued.Find(text); found != nil {
				t.Errorf("%s has %q: use package rescue", file, found)
			}
			unchecked := bytes.Count(text, []byte(".Go(")) - bytes.Count(text, []byte(".Go(rescue.Checked("))
			if bytes.Contains(text, []byte("errgroup.")) && unchecked > 0 {
				t.Errorf("%s gives an errgroup work that is not wrapped in rescue.Checked", file)
			}
		}
	}
}

var unrescued = regexp.MustCompile(`(?m)^\s*go \w|sync\.WaitGroup`)

// The order of init functions is that of the file names, which nobody chose.
func TestNoInitFunctionWiresTheNode(t *testing.T) {
	for file := range importsUnder(t, "node") {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		if bytes.Contains(text, []byte("\nfunc init()")) {
			t.Errorf("%s has an init function: add to wire", file)
		}
	}
}
