package node

import (
	"bytes"
	"cmp"
	"context"
	"sync"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/registry"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/dictionary"
	"github.com/stepmesh/stepmesh/sdai"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// Repository returns the node as a repository for an SDAI session. A model's name there is its reference. Opening a
// partner's model reads its whole view ahead, in large batches, and a commit to it is a proposal.
func (c *Client) Repository() sdai.Repository { return &repository{client: c} }

type repository struct {
	client  *Client
	bundles sync.Map // api.BundleRequest → []*express.Schema
}

func (r *repository) Models(ctx context.Context) (names []string, err error) {
	listed, err := List.Call(ctx, r.client, Scope{})
	for _, model := range listed.Models {
		names = append(names, api.Ref{Owner: model.Owner, Model: model.Model}.String())
	}
	return names, err
}

func (r *repository) compiled(ctx context.Context, request api.BundleRequest) ([]*express.Schema, error) {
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
	if builtIn, ok := registry.BuiltIn()[express.SchemaName(name)]; ok {
		return builtIn(), nil
	}
	schemas, err := r.compiled(ctx, api.BundleRequest{Name: name})
	return express.Named(schemas, name), err
}

func (r *repository) Read(ctx context.Context, name string) (sdai.Version, error) {
	var packs bytes.Buffer
	packed, err := readPacks.Call(ctx, r.client, Target{Ref: name}, WithOutput(&packs))
	if err != nil {
		return sdai.Version{}, err
	}
	version := sdai.Version{Number: packed.Version, Branch: packed.Branch, ReadOnly: packed.ReadOnly}
	parsed, _ := api.ParseRef(name)
	if parsed.Selector != "" && api.CheckName("branch", parsed.Selector) == nil && !api.IsNumber(parsed.Selector) {
		version.Branch = parsed.Selector
	}
	if version.Graph, err = replication.Apply(nil, packs.Bytes(), packed.Digest); err != nil {
		return version, err
	}
	names := version.Graph.Header().Schemas()
	if version.Schema = dictionary.For(names...); !packed.Schema.IsZero() {
		schemas, err := r.compiled(ctx, api.BundleRequest{Hash: packed.Schema})
		version.Schema = express.Named(schemas, names...)
		return version, err
	} else if embedded, ok := registry.Embedded[express.SchemaName(cmp.Or(names...))]; ok {
		version.Schema = embedded()
	}
	return version, nil
}

func (r *repository) Write(ctx context.Context, name string, base sdai.Version, edited *graph.Graph, message string) (sdai.Version, error) {
	from := base.Graph
	if base.Number == 0 {
		from = nil
	}
	committed, err := writePacks.Call(ctx, r.client, api.PackedChange{
		Reference: Reference{Ref: api.WithoutVersion(name)}, Base: base.Number, Branch: base.Branch, Message: message,
		Delta: replication.Delta(from, edited), Digest: edited.Digest(),
	})
	if err != nil {
		return base, err
	}
	version, err := r.Read(ctx, Target{Ref: name}.AtVersion(committed.Version).Ref)
	version.Branch = committed.Branch
	return version, err
}
