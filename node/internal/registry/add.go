package registry

import (
	"context"
	"encoding/json"
	"maps"
	"path"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/textfile"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/schemas/dictionary"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// ReadBundle reads the sources of an added schema.
func (svc *Service) ReadBundle(_ context.Context, _ *op.Call, request api.BundleRequest) (sources []express.Source, err error) {
	if request.Name != "" {
		if _, err := svc.schemaNamed(request.Name); err != nil {
			return nil, err
		}
		added, _, _ := addedSchemas.Read(svc.store, store.Key{express.SchemaName(request.Name)})
		request.Hash = added.Hash
	}
	_, found, err := store.Pins.Read(svc.store, schemaPin(request.Hash))
	if err != nil {
		return nil, err
	}
	if !found {
		return nil, fault.NotFound.Errorf("there is no such added schema")
	}
	data, err := svc.store.Blob(request.Hash)
	if err == nil {
		err = json.Unmarshal(data, &sources)
	}
	return sources, err
}

// ReadSources reads EXPRESS files of a call.
func ReadSources(call *op.Call, names []string) (sources []express.Source, err error) {
	for _, name := range names {
		text, err := textfile.Read(call.Files, name, textfile.DecodeLegacy)
		if err != nil {
			return nil, err
		}
		const compiledBytes = 60 // for one of the source
		if err := memory.Take(memory.ContextOf(call.Files), compiledBytes*int64(len(text))); err != nil {
			return nil, err
		}
		sources = append(sources, express.Source{Name: path.Base(name), Text: text})
	}
	return sources, nil
}

// Add adds EXPRESS schemas.
func (svc *Service) Add(_ context.Context, call *op.Call, request api.AddSchemaRequest) (added []api.AddedSchema, err error) {
	sources, err := ReadSources(call, request.Files)
	if err != nil {
		return nil, err
	}
	schemas, err := express.Compile(sources...)
	if err != nil {
		return nil, err
	}
	bundle, err := json.Marshal(sources)
	if err != nil {
		return nil, err
	}
	for _, schema := range schemas {
		added = append(added, api.AddedSchema{Summary: schema.Summary(), Hash: graph.HashOf(bundle)})
	}
	return added, svc.keep(bundle, func(tx *store.Tx) error {
		for _, schema := range added {
			if err := addedSchemas.Put(tx, store.Key{schema.Name}, schema); err != nil {
				return err
			}
		}
		return nil
	})
}

// BuiltIn returns the Embedded schemas and the dictionary, by lower-case name.
func BuiltIn() map[string]func() *express.Schema {
	all := maps.Clone(Embedded)
	all[dictionary.Name] = dictionary.Builtin
	return all
}

// List lists the schemas.
func (svc *Service) List(_ context.Context, _ *op.Call, _ struct{}) ([]api.AddedSchema, error) {
	all, err := addedSchemas.ReadAll(svc.store, nil)
	builtIn := BuiltIn()
	for _, name := range slices.Sorted(maps.Keys(builtIn)) {
		all = append(all, api.AddedSchema{Summary: builtIn[name]().Summary(), BuiltIn: true})
	}
	return all, err
}

func (svc *Service) schemaNamed(name string) (*express.Schema, error) {
	name = express.SchemaName(name)
	if builtIn, ok := BuiltIn()[name]; ok {
		return builtIn(), nil
	}
	added, found, err := addedSchemas.Read(svc.store, store.Key{name})
	if err != nil {
		return nil, err
	}
	if !found {
		return nil, fault.NotFound.Errorf("there is no schema %q: 'stepmesh schema list' lists them", name)
	}
	schemas, err := svc.Compiled(added.Hash)
	return express.Named(schemas, name), err
}

// Show reads a schema or one of its declarations.
func (svc *Service) Show(_ context.Context, _ *op.Call, request api.ShowSchemaRequest) (api.SchemaText, error) {
	schema, err := svc.schemaNamed(request.Name)
	if err != nil {
		return api.SchemaText{}, err
	}
	shown, name := api.SchemaText{Summary: schema.Summary(), Text: schema.Text}, request.Declaration
	switch {
	case name == "":
	case schema.Entity(name) != nil:
		shown.Text = schema.Entity(name).Text
	case schema.Type(name) != nil:
		shown.Text = schema.Type(name).Text
	case schema.Algorithm(name) != nil:
		shown.Text = schema.Algorithm(name).Text
	default:
		return shown, fault.NotFound.Errorf("%s declares no %q", schema.Name, name)
	}
	return shown, nil
}
