package inspect

import (
	"cmp"
	"context"

	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/memory/graphsize"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/registry"
	"github.com/stepmesh/stepmesh/schemas/dictionary"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/sdai/validate"
)

// Validate checks a version or a file against its schema.
func (svc *Service) Validate(ctx context.Context, call *op.Call, request api.ValidateRequest) (api.Validation, error) {
	s, err := svc.subjectOf(ctx, call, request)
	if err != nil {
		return api.Validation{}, err
	}
	schema, err := svc.schemaToValidate(call, s, request.Schemas)
	if err != nil {
		return api.Validation{}, err
	}
	if err := memory.Reserve(ctx, graphsize.ToRead(s.Graph().Len())); err != nil {
		return api.Validation{}, err
	}
	incomplete := schema.Name == dictionary.Name
	if incomplete {
		call.Warnf("the built-in dictionary checks types and bounds but has no rules: pass --schema, or run 'stepmesh schema add'")
	}
	report, err := validate.Graph(ctx, schema, s.Graph(), validate.Options{Incomplete: incomplete})
	return api.Validation{Schema: schema.Name, Report: report}, err
}

func (svc *Service) schemaToValidate(call *op.Call, s *models.Snapshot, files []string) (*express.Schema, error) {
	if len(files) == 0 {
		schema, err := s.Schema()
		if err == nil && schema == nil {
			err = models.ErrNoSchema(s)
		}
		return schema, err
	}
	sources, err := registry.ReadSources(call, files)
	if err != nil {
		return nil, err
	}
	schemas, err := express.Compile(sources...)
	if err != nil {
		return nil, err
	}
	return cmp.Or(express.Named(schemas, s.Version.Schemas...), schemas[len(schemas)-1]), nil
}

// subjectOf returns the version that a request names, or its file as if that were a version.
func (svc *Service) subjectOf(ctx context.Context, call *op.Call, request api.ValidateRequest) (*models.Snapshot, error) {
	if request.File == "" {
		s, _, err := svc.federation.Fetch(ctx, call, api.Target{Ref: request.Ref, AsPartner: request.AsPartner})
		return s, err
	}
	file, err := models.ReadStep(ctx, call, api.StepFile{File: request.File})
	if err != nil {
		return nil, err
	}
	version := store.Version{Schemas: file.Graph.Header().Schemas()}
	return svc.models.HistoryOf(store.Model{}).SnapshotOf(version, file.Graph), nil
}
