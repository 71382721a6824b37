package node

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"strconv"
	"sync"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/dictionary"
	"github.com/stepmesh/stepmesh/sdai"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// These carry whole versions between a node and a program's SDAI session.
var (
	readPacks = define(spec{name: "packs-read", route: "GET /packs", summary: "Read a version in the store's binary form", role: reader, download: true},
		(*call).readPacks)
	writePacks = define(spec{name: "packs-write", route: "POST /packs", summary: "Commit or propose a binary delta", role: editor}, (*call).writePacks)
	readBundle = define(spec{name: "schema-sources", route: "GET /schema/sources", summary: "Read the sources of an added schema", role: reader},
		(*call).readBundle)
)

type packedVersion struct {
	Source
	Branch   string     `json:"branch"`
	Digest   graph.Hash `json:"digest"`
	Schema   graph.Hash `json:"schema,omitzero"`
	ReadOnly bool       `json:"read_only,omitempty"`
}

func (c *call) readPacks(ctx context.Context, target Target) (packedVersion, error) {
	s, source, err := c.fetch(ctx, target)
	if err != nil {
		return packedVersion{}, err
	}
	result := packedVersion{Source: source, Branch: s.version.Branch, Digest: s.version.Graph, ReadOnly: s.isCopy() && (s.extras == nil || !s.extras.Write)}
	if result.Schema, err = s.schemaHash(s.version); err == nil {
		_, err = c.output.Write(replication.Delta(nil, s.graph))
	}
	return result, err
}

type bundleRequest struct {
	Name string     `json:"name,omitempty"`
	Hash graph.Hash `json:"hash,omitzero"`
}

func (c *call) readBundle(_ context.Context, request bundleRequest) (sources []express.Source, err error) {
	if request.Name != "" {
		if _, err := c.schemaNamed(request.Name); err != nil {
			return nil, err
		}
		added, _, _ := addedSchemas.Read(c.store, store.Key{express.SchemaName(request.Name)})
		request.Hash = added.Hash
	}
	if _, found, err := store.Pins.Read(c.store, schemaPin(request.Hash)); !found {
		return nil, firstError(err, fault.NotFound.Errorf("there is no such added schema"))
	}
	data, err := c.store.Blob(request.Hash)
	if err == nil {
		err = json.Unmarshal(data, &sources)
	}
	return sources, err
}

type packedChange struct {
	Reference
	Base    int        `json:"base" doc:"0 for a new model"`
	Branch  string     `json:"branch,omitempty"`
	Message string     `json:"message,omitempty"`
	Delta   []byte     `json:"delta"`
	Digest  graph.Hash `json:"digest"`
}

func (c *call) writePacks(ctx context.Context, request packedChange) (Committed, error) {
	return c.edit(ctx, editing{request.Ref, request.Base, request.Branch, request.Message}, func(base *snapshot) (*graph.Graph, error) {
		return replication.Apply(base.graph, request.Delta, request.Digest)
	})
}

// Repository returns the node as a repository for an SDAI session. A model's name there is its reference. Opening a
// partner's model reads its whole view ahead, in large batches, and a commit to it is a proposal.
func (c *Client) Repository() sdai.Repository { return &repository{client: c} }

type repository struct {
	client  *Client
	bundles sync.Map // bundleRequest → []*express.Schema
}

func (r *repository) Models(ctx context.Context) (names []string, err error) {
	listed, err := List.Call(ctx, r.client, Scope{})
	for _, model := range listed.Models {
		names = append(names, ref{model.Owner, model.Model, ""}.String())
	}
	return names, err
}

func (r *repository) compiled(ctx context.Context, request bundleRequest) ([]*express.Schema, error) {
	if schemas, ok := r.bundles.Load(request); ok {
		return schemas.([]*express.Schema), nil
	}
	sources, err := readBundle.Call(ctx, r.client, request)
	if err != nil {
		return nil, err
	}
	schemas, err := express.Compile(sources...)
	if err == nil && request.Name == "" {
		r.bundles.Store(request, schemas)
	}
	return schemas, err
}

func (r *repository) Schema(ctx context.Context, name string) (*express.Schema, error) {
	if builtIn, ok := builtInSchemas()[express.SchemaName(name)]; ok {
		return builtIn(), nil
	}
	schemas, err := r.compiled(ctx, bundleRequest{Name: name})
	return express.Named(schemas, name), err
}

func (r *repository) Read(ctx context.Context, name string) (sdai.Version, error) {
	var packs bytes.Buffer
	packed, err := readPacks.Call(ctx, r.client, Target{Ref: name}, WithOutput(&packs))
	if err != nil {
		return sdai.Version{}, err
	}
	version := sdai.Version{Number: packed.Version, Branch: packed.Branch, ReadOnly: packed.ReadOnly}
	if parsed, _ := parseRef(name); parsed.selector != "" && checkName("branch", parsed.selector) == nil && !isNumber(parsed.selector) {
		version.Branch = parsed.selector
	}
	if version.Graph, err = replication.Apply(nil, packs.Bytes(), packed.Digest); err != nil {
		return version, err
	}
	names := version.Graph.Header().Schemas()
	if version.Schema = dictionary.For(names...); !packed.Schema.IsZero() {
		schemas, err := r.compiled(ctx, bundleRequest{Hash: packed.Schema})
		version.Schema = express.Named(schemas, names...)
		return version, err
	} else if embedded, ok := embeddedSchemas[express.SchemaName(cmp.Or(names...))]; ok {
		version.Schema = embedded()
	}
	return version, nil
}

func isNumber(text string) bool {
	_, err := strconv.Atoi(text)
	return err == nil
}

func (r *repository) Write(ctx context.Context, name string, base sdai.Version, edited *graph.Graph, message string) (sdai.Version, error) {
	from := base.Graph
	if base.Number == 0 {
		from = nil
	}
	committed, err := writePacks.Call(ctx, r.client, packedChange{
		Reference{withoutVersion(name)}, base.Number, base.Branch, message, replication.Delta(from, edited), edited.Digest(),
	})
	if err != nil {
		return base, err
	}
	version, err := r.Read(ctx, Target{Ref: name}.AtVersion(committed.Version).Ref)
	version.Branch = committed.Branch
	return version, err
}
