package node

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// The operations behind forms that edit one instance.
var (
	Form = define(spec{name: "form", route: "GET /form", summary: "Read an instance with the types of its attributes", role: reader},
		defineReading("form", (*snapshot).form).read)
	Edit = define(spec{name: "edit", route: "PATCH /instance", summary: "Change attributes of an instance", role: editor}, (*call).editInstance)
)

// editing says where a change that was made from one version goes.
type editing struct {
	ref     string
	base    int // 0 for a new model
	branch  string
	message string
}

// edit commits a change to an own model, or proposes one to a partner's. The change keeps the ids of its base.
func (c *call) edit(ctx context.Context, e editing, apply func(base *snapshot) (*graph.Graph, error)) (Committed, error) {
	l, err := c.locate(ctx, e.ref)
	if err != nil {
		return Committed{}, err
	}
	base := &snapshot{}
	if e.base > 0 || !l.isOwn() {
		if base, _, err = c.fetch(ctx, Target{Ref: e.ref}.AtVersion(e.base)); err != nil {
			return Committed{}, err
		}
	}
	edited, err := apply(base)
	if err != nil {
		return Committed{}, err
	} else if !l.isOwn() {
		return c.propose(ctx, l, base, edited, e.message)
	}
	return c.commit(ctx, change{
		model: l.model, branch: e.branch, from: e.base, message: e.message,
		build: onTopOf(e.base, func(_ *snapshot, lastID part21.ID) (*graph.Graph, error) {
			return withFreshIDs(cmp.Or(base.graph, new(graph.Builder).Graph(part21.Header{})), edited, lastID), nil
		}),
	})
}

// FormField is one attribute, as a form shows it.
type FormField struct {
	Name     string      `json:"name"`
	Type     string      `json:"type" doc:"in EXPRESS"`
	Kind     string      `json:"kind" doc:"the keyword of the type under all its names, such as REAL or SELECT"`
	Optional bool        `json:"optional,omitempty"`
	Derived  bool        `json:"derived,omitempty"`
	Items    []string    `json:"items,omitempty" doc:"of an enumeration"`
	Value    string      `json:"value" doc:"as a Part 21 file writes it"`
	Text     string      `json:"text,omitempty" doc:"the characters of a string"`
	Refs     []part21.ID `json:"refs,omitempty"`
}

// FormResult is the result of Form.
type FormResult struct {
	Source
	ID     part21.ID   `json:"id"`
	Type   string      `json:"type"`
	Fields []FormField `json:"fields"`
}

func (s *snapshot) form(ctx context.Context, request ShowRequest) (FormResult, error) {
	shown, err := s.show(ctx, request)
	if err != nil {
		return FormResult{}, err
	}
	schema, err := s.schema()
	result := FormResult{ID: request.ID, Type: shown.Instance.Type, Fields: []FormField{}}
	for _, a := range shown.Instance.Attributes {
		f := FormField{Name: a.Name, Value: a.Value.String(), Text: a.Value.Text(), Refs: slices.Collect(a.Value.Refs()), Derived: true}
		if schema != nil && schema.Layout(result.Type).Field(a.Name) != nil {
			field := schema.Layout(result.Type).Field(a.Name)
			f.Type, f.Kind, f.Items = field.Type.String(), field.Type.Base().Kind.String(), field.Type.Base().Items
			f.Optional, f.Derived = field.Optional, field.Derived
		}
		result.Fields = append(result.Fields, f)
	}
	return result, err
}

// EditRequest is the request of Edit.
type EditRequest struct {
	Reference
	Base    int               `json:"base" doc:"the version that was read; if another is newer, nothing changes"`
	ID      part21.ID         `json:"id"`
	Values  map[string]string `json:"values,omitempty" doc:"by attribute, each as a Part 21 file writes it"`
	Texts   map[string]string `json:"texts,omitempty" doc:"by attribute, the characters of strings"`
	Message string            `json:"message,omitempty"`
}

func (c *call) editInstance(ctx context.Context, request EditRequest) (Committed, error) {
	r, err := parseRef(request.Ref)
	if err != nil || request.Base < 1 {
		return Committed{}, firstError(err, fault.Usage.Errorf("say which version was read"))
	} else if isNumber(r.selector) {
		r.selector = ""
	}
	values := map[string]part21.Value{}
	for name, text := range request.Texts {
		values[name] = part21.String(text)
	}
	for name, text := range request.Values {
		if values[name], err = part21.ParseValue(text); err != nil {
			return Committed{}, fault.Invalid.Errorf("%s: %w", name, err)
		}
	}
	return c.edit(ctx, editing{request.Ref, request.Base, r.selector, request.Message}, func(base *snapshot) (*graph.Graph, error) {
		schema, err := base.schema()
		if schema == nil {
			return nil, firstError(err, errNoSchema(base))
		}
		return editedGraph(ctx, schema, base.graph, request.ID, values)
	})
}

func editedGraph(ctx context.Context, schema *express.Schema, g *graph.Graph, id part21.ID, values map[string]part21.Value) (*graph.Graph, error) {
	model := sdai.InMemory(ctx, schema, g)
	instance, err := model.Instance(id)
	for _, name := range slices.Sorted(maps.Keys(values)) {
		for target := range values[name].Refs() {
			_, missing := model.Instance(target)
			err = cmp.Or(err, missing)
		}
		err = cmp.Or(err, instance.Set(name, values[name]))
	}
	return model.Graph(), fault.Invalid.Wrap(err)
}
