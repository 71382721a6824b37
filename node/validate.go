package node

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/dictionary"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/sdai/validate"
)

// The operations on validity.
var (
	Validate = define(spec{name: "validate", route: "POST /validate", summary: "Check a version or a file against its schema", role: reader, upload: true},
		(*call).validate)
	RequireValid = define(spec{name: "schema-require", route: "PUT /policy", summary: "Demand validity for a release", role: admin}, (*call).requireValid)
)

// ValidateRequest names a version or a file. Supply files by WithFiles.
type ValidateRequest struct {
	Ref       string   `json:"ref,omitempty"`
	AsPartner string   `json:"as_partner,omitempty"`
	File      string   `json:"file,omitempty"`
	Schemas   []string `json:"schemas,omitempty" doc:"EXPRESS files to use in place of the node's schemas"`
}

// Validation is the result of Validate.
type Validation struct {
	Schema string `json:"schema"`
	validate.Report
}

func (c *call) validate(ctx context.Context, request ValidateRequest) (Validation, error) {
	s := &snapshot{history: &history{node: c.node}}
	if request.File != "" {
		file, err := c.readStep(ctx, StepFile{File: request.File})
		if err != nil {
			return Validation{}, err
		}
		s.graph, s.version.Schemas = file.graph, file.graph.Header().Schemas()
	} else {
		var err error
		if s, _, err = c.fetch(ctx, Target{Ref: request.Ref, AsPartner: request.AsPartner}); err != nil {
			return Validation{}, err
		}
	}
	schema, err := c.schemaToValidate(s, request.Schemas)
	if err != nil {
		return Validation{}, err
	}
	incomplete := schema.Name == dictionary.Name
	if incomplete {
		c.warnf("the built-in dictionary checks types and bounds but has no rules: pass --schema, or run 'stepmesh schema add'")
	}
	report, err := validate.Graph(ctx, schema, s.graph, validate.Options{Incomplete: incomplete})
	return Validation{schema.Name, report}, err
}

func (c *call) schemaToValidate(s *snapshot, files []string) (*express.Schema, error) {
	if len(files) == 0 {
		schema, err := s.schema()
		if schema == nil {
			err = firstError(err, errNoSchema(s))
		}
		return schema, err
	}
	sources, err := c.readSources(files)
	if err != nil {
		return nil, err
	}
	schemas, err := express.Compile(sources...)
	if err != nil {
		return nil, err
	}
	return cmp.Or(express.Named(schemas, s.version.Schemas...), schemas[len(schemas)-1]), nil
}

func errNoSchema(s *snapshot) error {
	return fault.Invalid.Errorf("the schema %q is not known here: run 'stepmesh schema add' with it", s.version.Schemas)
}

// Policy is what a model demands of a version before its release.
type Policy struct {
	Model        string `json:"model"`
	RequireValid bool   `json:"require_valid"`
}

var modelPolicies = store.Table[Policy]("policies")

func (c *call) requireValid(ctx context.Context, policy Policy) (Policy, error) {
	s, err := c.ownSnapshot(ctx, policy.Model)
	if err != nil {
		return policy, err
	}
	policy.Model = s.Name
	return policy, modelPolicies.Write(c.store, store.Key{s.Name}, policy)
}

func describeViolation(v validate.Violation) string {
	return fmt.Sprintf("#%d breaks %s: %s", v.ID, v.Rule, v.Message)
}

func (*call) forgetPolicy(tx *store.Tx, id store.ModelID) error {
	return modelPolicies.Delete(tx, store.Key{id.Name})
}

func (c *call) enforcePolicy(ctx context.Context, s *snapshot) error {
	if policy, _, err := modelPolicies.Read(c.store, store.Key{s.Name}); !policy.RequireValid {
		return err
	}
	schema, err := s.fullSchema()
	if schema == nil {
		return firstError(err, errNoSchema(s))
	}
	report, err := validate.Graph(ctx, schema, s.graph, validate.Options{})
	if err == nil && !report.Valid() {
		err = fault.Invalid.Errorf("%s must be valid to be released, and has %d violations and %d rules that could not be evaluated: "+
			"'stepmesh validate' lists them", s.Name, len(report.Violations), report.Rules.Skipped)
	}
	return err
}

// refuseNewViolations lets a change break only rules that the model broke before, as real CAD exports do.
func refuseNewViolations(ctx context.Context, before *snapshot, edited *graph.Graph) error {
	schema, err := before.fullSchema()
	if schema == nil {
		return err
	}
	options := validate.Options{Steps: before.stepBudget() / 10}
	now, err := validate.Graph(ctx, schema, edited, options)
	if err != nil || len(now.Violations) == 0 {
		return err
	}
	was, err := validate.Graph(ctx, schema, before.graph, options)
	for _, v := range now.Violations {
		if !slices.ContainsFunc(was.Violations, func(old validate.Violation) bool { return old.Rule == v.Rule }) {
			return fault.Invalid.Errorf("the change is refused: %s", describeViolation(v))
		}
	}
	return err
}
