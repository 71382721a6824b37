package node

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"path"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/textfile"
	"github.com/stepmesh/stepmesh/schemas/dictionary"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// The operations on EXPRESS schemas.
var (
	AddSchema  = define(spec{name: "schema-add", route: "POST /schemas", summary: "Add EXPRESS schemas", role: editor, upload: true}, (*call).addSchema)
	Schemas    = define(spec{name: "schema-list", route: "GET /schemas", summary: "List the schemas", role: reader}, (*call).schemas)
	ShowSchema = define(spec{name: "schema-show", route: "GET /schema", summary: "Read a schema or one of its declarations", role: reader}, (*call).showSchema)
)

// AddSchemaRequest names files that are compiled together. Supply them by WithFiles.
type AddSchemaRequest struct {
	Files []string `json:"files"`
}

// AddedSchema describes a schema that the node has.
type AddedSchema struct {
	express.Summary
	Hash    graph.Hash `json:"hash,omitzero"`
	BuiltIn bool       `json:"built_in,omitempty"`
}

func (c *call) readSources(names []string) (sources []express.Source, err error) {
	for _, name := range names {
		text, err := textfile.Read(c.files, name, textfile.DecodeLegacy)
		if err != nil {
			return nil, err
		}
		sources = append(sources, express.Source{Name: path.Base(name), Text: text})
	}
	return sources, nil
}

func (c *call) addSchema(_ context.Context, request AddSchemaRequest) (added []AddedSchema, err error) {
	sources, err := c.readSources(request.Files)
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
		added = append(added, AddedSchema{Summary: schema.Summary(), Hash: graph.HashOf(bundle)})
	}
	return added, c.keepSchema(bundle, func(tx *store.Tx) (err error) {
		for _, schema := range added {
			err = cmp.Or(err, addedSchemas.Put(tx, store.Key{schema.Name}, schema))
		}
		return err
	})
}

func builtInSchemas() map[string]func() *express.Schema {
	all := maps.Clone(embeddedSchemas)
	all[dictionary.Name] = dictionary.Builtin
	return all
}

func (c *call) schemas(context.Context, struct{}) ([]AddedSchema, error) {
	all, err := addedSchemas.ReadAll(c.store, nil)
	builtIn := builtInSchemas()
	for _, name := range slices.Sorted(maps.Keys(builtIn)) {
		all = append(all, AddedSchema{Summary: builtIn[name]().Summary(), BuiltIn: true})
	}
	return all, err
}

// ShowSchemaRequest is the request of ShowSchema.
type ShowSchemaRequest struct {
	Name        string `json:"name"`
	Declaration string `json:"declaration,omitempty" doc:"an entity, type, function or rule"`
}

// SchemaText is the result of ShowSchema.
type SchemaText struct {
	express.Summary
	Text string `json:"text"`
}

func (c *call) schemaNamed(name string) (*express.Schema, error) {
	name = express.SchemaName(name)
	if builtIn, ok := builtInSchemas()[name]; ok {
		return builtIn(), nil
	}
	added, found, err := addedSchemas.Read(c.store, store.Key{name})
	if !found {
		return nil, firstError(err, fault.NotFound.Errorf("there is no schema %q: 'stepmesh schema list' lists them", name))
	}
	schemas, err := c.compiled(added.Hash)
	return express.Named(schemas, name), err
}

func (c *call) showSchema(_ context.Context, request ShowSchemaRequest) (SchemaText, error) {
	schema, err := c.schemaNamed(request.Name)
	if err != nil {
		return SchemaText{}, err
	}
	shown, name := SchemaText{schema.Summary(), schema.Text}, request.Declaration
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
