package models

import (
	"context"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/sdai/validate"
)

var modelPolicies = store.Table[api.Policy]("policies")

// RequireValid demands validity for a release.
func (svc *Service) RequireValid(ctx context.Context, _ *op.Call, policy api.Policy) (api.Policy, error) {
	s, err := svc.OwnSnapshot(ctx, policy.Model)
	if err != nil {
		return policy, err
	}
	policy.Model = s.Name
	return policy, modelPolicies.Write(svc.store, store.Key{s.Name}, policy)
}

// EnforcePolicy refuses the release of an invalid version, if its model demands validity.
func (svc *Service) EnforcePolicy(ctx context.Context, _ *op.Call, s *NewRelease) error {
	if policy, _, err := modelPolicies.Read(svc.store, store.Key{s.Name}); !policy.RequireValid {
		return err
	}
	schema, err := s.FullSchema()
	if err != nil {
		return err
	}
	if schema == nil {
		return ErrNoSchema(s.Snapshot)
	}
	report, err := validate.Graph(ctx, schema, s.Graph(), validate.Options{})
	if err == nil && !report.Valid() {
		err = fault.Invalid.Errorf("%s must be valid to be released, and has %d violations and %d rules that could not be evaluated: "+
			"'stepmesh validate' lists them", s.Name, len(report.Violations), report.Rules.Skipped)
	}
	return err
}
