package node

import (
	"cmp"
	"context"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/design"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// The operations on design objects. A partner's design is worked out on this node, from the view that it grants.
var (
	DefineDesign = define(spec{name: "design-define", route: "POST /design", summary: "Define or change prototypes", role: editor, upload: true}, (*call).defineDesign)
	SetValues    = define(spec{name: "design-set", route: "PATCH /design", summary: "Give a design values", role: editor}, (*call).setValues)
	DesignStatus = define(spec{name: "design-status", route: "GET /design", summary: "Say whether a design is complete and coherent", role: reader}, (*call).designStatus)
	Why          = define(spec{name: "design-why", route: "GET /design/why", summary: "Show how a value came about", role: reader}, (*call).why)
)

func (c *call) requireFinishedDesign(ctx context.Context, s *snapshot) error {
	if !design.Is(s.graph) {
		return nil
	}
	object, err := c.newFacts(ctx, "").objectOf(s)
	if err != nil {
		return err
	}
	status := object.Status()
	if !status.Coherent {
		return fault.Invalid.Errorf("%s is not coherent, so it cannot be released: %s", s.Name, status.Warnings[0].Message)
	} else if !status.Complete {
		return fault.Invalid.Errorf("%s is not complete, so it cannot be released: %s has no value", s.Name, status.Missing[0])
	}
	return nil
}

// qualified names the owner in a reference, so that it means the same on a partner's node.
func (c *call) qualified(reference string) (string, error) {
	r, err := parseRef(reference)
	r.owner = cmp.Or(r.owner, c.name())
	return r.String(), err
}

func (c *call) storeDesign(object *design.Object) builder {
	for _, warning := range object.Status().Warnings {
		c.warnf("%s", warning.Message)
	}
	return matched(object.Design().Graph())
}

func (c *call) defineDesign(ctx context.Context, request Authored) (Committed, error) {
	definition, err := design.ReadYAML(c.files, request.File, c.qualified)
	if err != nil {
		return Committed{}, err
	}
	return c.commitAuthored(ctx, request, func(parent *snapshot, lastID part21.ID) (_ *graph.Graph, err error) {
		var earlier *design.Design
		if parent != nil {
			if earlier, err = design.Of(parent.graph); err != nil {
				return nil, err
			}
		}
		object, dropped, err := definition.Apply(earlier, c.newFacts(ctx, "").read)
		if err != nil {
			return nil, err
		} else if len(dropped) > 0 {
			c.warnf("these attributes are gone, and their values stay only in earlier versions: %s", strings.Join(dropped, ", "))
		}
		return c.storeDesign(object)(parent, lastID)
	})
}

// SetRequest is the request of SetValues.
type SetRequest struct {
	Model   string   `json:"model" doc:"MODEL, or MODEL@BRANCH"`
	Values  []string `json:"values" doc:"each as path=value, or as path= to unset"`
	Branch  string   `json:"branch,omitempty"`
	Message string   `json:"message,omitempty"`
}

// DesignState is the result of DesignStatus and of SetValues.
type DesignState struct {
	Source
	design.Status
}

func (c *call) setValues(ctx context.Context, request SetRequest) (state DesignState, err error) {
	r, err := c.ownRef(request.Model)
	if err != nil {
		return state, err
	}
	committed, err := c.commit(ctx, change{
		model: r.model, branch: cmp.Or(request.Branch, r.selector, store.Main), message: request.Message,
		build: func(parent *snapshot, lastID part21.ID) (*graph.Graph, error) {
			if parent == nil {
				return nil, errNoModel(r.model)
			}
			object, err := c.newFacts(ctx, "").objectOf(parent)
			if err == nil {
				err = object.Set(request.Values...)
			}
			if err != nil {
				return nil, err
			}
			state.Status = object.Status()
			return c.storeDesign(object)(parent, lastID)
		},
	})
	state.Source = Source{Owner: c.name(), Model: r.model, Version: committed.Version}
	return state, err
}

func (c *call) designStatus(ctx context.Context, target Target) (DesignState, error) {
	object, source, err := c.newFacts(ctx, target.AsPartner).object(target)
	if err != nil {
		return DesignState{}, err
	}
	return DesignState{source, object.Status()}, nil
}

// WhyRequest is the request of Why.
type WhyRequest struct {
	Target
	Path string `json:"path"`
}

func (c *call) why(ctx context.Context, request WhyRequest) (design.Reason, error) {
	object, _, err := c.newFacts(ctx, request.AsPartner).object(request.Target)
	if err != nil {
		return design.Reason{}, err
	}
	return object.Why(request.Path)
}
