package stepmesh

import (
	"bytes"
	"encoding/json"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"golang.org/x/exp/apidiff"

	"github.com/stepmesh/stepmesh/internal/testkit"
)

func TestTheReleasedGoAPIStillCompiles(t *testing.T) {
	testkit.Slow(t)
	released := publicAPI(t, testkit.ReleasedSource(t))
	if released.Scope().Lookup("Stepmesh/node.Client") == nil {
		t.Fatal("the released API lacks node.Client, so it was not read")
	}
	for _, change := range incompatibleChanges(released, publicAPI(t, ".")) {
		t.Error(change)
	}
}

func TestATypeMayMoveBehindAnAliasButNotChangeThere(t *testing.T) {
	testkit.Slow(t)
	const (
		ref     = "type Ref struct{ Model string }\n"
		method  = "func (Ref) Valid() bool { return true }\n"
		rest    = "type Op[T any] struct{ Last T }\nvar Show Op[Ref]\n"
		aliased = `import "` + module + `node/internal/api"` + "\ntype Ref = api.Ref\n"
	)
	released := publicAPI(t, smallModule(t, ref+method+rest, "func Helper() {}"))
	for _, c := range []struct{ name, node, api, want string }{
		{"moved", aliased + rest, ref + method, ""},
		{"moved and grown", aliased + rest, "type Ref struct{ Model, Owner string }\n" + method, ""},
		{"generic moved", aliased + "type Op[T any] = api.Op[T]\nvar Show Op[Ref]", ref + method + rest, ""},
		{"generic narrowed", aliased + "type Op[T comparable] = api.Op[T]\nvar Show Op[Ref]", ref + method + rest, "node.Op: changed"},
		{"field lost", aliased + rest, "type Ref struct{}\n" + method, "Ref.Model: removed"},
		{"field retyped", aliased + rest, "type Ref struct{ Model int }\n" + method, "Ref.Model: changed from string to int"},
		{"method lost", aliased + rest, ref, "Ref.Valid: removed"},
		{"variable lost", aliased + "type Op[T any] struct{ Last T }", ref + method, "node.Show: removed"},
		{"a twin in its place", aliased + "type Op[T any] struct{ Last T }\nvar Show Op[api.Twin]",
			ref + method + "type Twin Ref\nfunc (Twin) Valid() bool { return true }", "node.Show: changed"},
	} {
		t.Run(c.name, func(t *testing.T) {
			got := strings.Join(incompatibleChanges(released, publicAPI(t, smallModule(t, c.node, c.api))), "\n")
			if c.want == "" && got != "" {
				t.Errorf("a compatible change is refused: %s", got)
			}
			if !strings.Contains(got, c.want) {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func smallModule(t *testing.T, node, api string) string {
	t.Helper()
	folder := t.TempDir()
	testkit.Check(t, os.CopyFS(folder, fstest.MapFS{
		"go.mod":                   {Data: []byte("module " + strings.TrimSuffix(module, "/") + "\ngo 1.26\n")},
		"node/node.go":             {Data: []byte("package node\n" + node)},
		"node/internal/api/api.go": {Data: []byte("package api\n" + api)},
	}))
	return folder
}

func incompatibleChanges(released, current *types.Package) []string {
	var messages []string
	for _, change := range apidiff.Changes(released, current).Changes {
		if !change.Compatible {
			messages = append(messages, change.Message)
		}
	}
	return messages
}

// publicAPI returns what the module in a folder exports, as one package with names such as "Stepmesh/node.Client".
//
// apidiff looks into a type only if the compared package declares it. Package by package, it would refuse a type that
// moved behind an alias, and miss a change to one that was there already. So the one package declares every type.
func publicAPI(t *testing.T, folder string) *types.Package {
	t.Helper()
	whole := types.NewPackage(strings.TrimSuffix(module, "/"), "stepmesh")
	for _, pkg := range readDeclarations(t, folder) {
		public := pkg.Name() != "main" && !slices.Contains(strings.Split(pkg.Path(), "/"), "internal")
		for _, name := range pkg.Scope().Names() {
			qualified := strings.TrimPrefix(pkg.Path(), whole.Path()) + "." + name
			// The first letter tells apidiff whether the name is promised, or only what the type can do.
			if public && token.IsExported(name) {
				whole.Scope().Insert(redeclare(pkg.Scope().Lookup(name), whole, "Stepmesh"+qualified))
			} else {
				redeclare(pkg.Scope().Lookup(name), whole, "stepmesh"+qualified)
			}
		}
	}
	return whole
}

func redeclare(object types.Object, pkg *types.Package, name string) types.Object {
	switch object := object.(type) {
	case *types.TypeName:
		if generic := genericBehind(object); generic != nil {
			return types.NewTypeName(object.Pos(), pkg, name, generic)
		}
		// In place, because every use of the type points here.
		*object = *types.NewTypeName(object.Pos(), pkg, name, object.Type())
		return object
	case *types.Const:
		return types.NewConst(object.Pos(), pkg, name, object.Type(), object.Val())
	case *types.Func:
		return types.NewFunc(object.Pos(), pkg, name, object.Signature())
	default:
		return types.NewVar(object.Pos(), pkg, name, object.Type())
	}
}

// genericBehind returns G for an alias such as A[T any] = G[T], which apidiff would take for one instance of G.
func genericBehind(name *types.TypeName) *types.Named {
	alias, ok := name.Type().(*types.Alias)
	if !ok || alias.TypeParams().Len() == 0 {
		return nil
	}
	instance, ok := types.Unalias(alias).(*types.Named)
	if !ok || instance.TypeArgs().Len() != alias.TypeParams().Len() {
		return nil
	}
	for i := range alias.TypeParams().Len() {
		parameter := alias.TypeParams().At(i)
		if instance.TypeArgs().At(i) != parameter {
			return nil
		}
		if !types.Identical(parameter.Constraint(), instance.TypeParams().At(i).Constraint()) {
			return nil
		}
	}
	return instance.Origin()
}

type listedPackage struct {
	ImportPath, Dir, Export string
	GoFiles                 []string
	DepOnly                 bool // it is of another module
}

func goList(t *testing.T, folder string, args ...string) []listedPackage {
	t.Helper()
	list := exec.Command("go", append([]string{"list", "-json=ImportPath,Dir,Export,GoFiles,DepOnly"}, args...)...)
	list.Dir = folder
	list.Stderr = t.Output()
	output, err := list.Output()
	testkit.Check(t, err)
	var all []listedPackage
	for decoder := json.NewDecoder(bytes.NewReader(output)); decoder.More(); {
		var listed listedPackage
		testkit.Check(t, decoder.Decode(&listed))
		all = append(all, listed)
	}
	return all
}

// moduleImporter has the module's own packages from their source, and all others from the build cache.
type moduleImporter struct {
	own    map[string]*types.Package
	others types.Importer
}

func (m moduleImporter) Import(path string) (*types.Package, error) {
	if pkg, ok := m.own[path]; ok {
		return pkg, nil
	}
	return m.others.Import(path)
}

// readDeclarations type-checks a module without its function bodies, which takes a fraction of the time to compile it.
func readDeclarations(t *testing.T, folder string) map[string]*types.Package {
	t.Helper()
	var own []listedPackage
	others := []string{"unsafe"}                                 // an empty list would mean the folder's own package
	for _, listed := range goList(t, folder, "-deps", "./...") { // each comes after those that it imports
		if listed.DepOnly {
			others = append(others, listed.ImportPath)
		} else {
			own = append(own, listed)
		}
	}
	exports := map[string]string{}
	for _, listed := range goList(t, folder, append([]string{"-export"}, others...)...) {
		exports[listed.ImportPath] = listed.Export
	}
	positions := token.NewFileSet()
	open := func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) }
	imports := moduleImporter{own: map[string]*types.Package{}, others: importer.ForCompiler(positions, "gc", open)}
	config := types.Config{Importer: imports, IgnoreFuncBodies: true}
	for _, listed := range own {
		var files []*ast.File
		for _, name := range listed.GoFiles {
			file, err := parser.ParseFile(positions, filepath.Join(listed.Dir, name), nil, parser.SkipObjectResolution)
			testkit.Check(t, err)
			files = append(files, file)
		}
		pkg, err := config.Check(listed.ImportPath, positions, files, nil)
		testkit.Check(t, err)
		imports.own[listed.ImportPath] = pkg
	}
	return imports.own
}
