package read

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Form returns an instance with the types of its attributes.
func Form(ctx context.Context, s Snapshot, request api.ShowRequest) (api.FormResult, error) {
	shown, err := Show(ctx, s, request)
	if err != nil {
		return api.FormResult{}, err
	}
	schema, err := s.Schema()
	result := api.FormResult{ID: request.ID, Type: shown.Instance.Type, Fields: []api.FormField{}}
	for _, a := range shown.Instance.Attributes {
		f := api.FormField{Name: a.Name, Value: a.Value.String(), Text: a.Value.Text(), Refs: slices.Collect(a.Value.Refs()), Derived: true}
		if schema != nil && schema.Layout(result.Type).Field(a.Name) != nil {
			field := schema.Layout(result.Type).Field(a.Name)
			f.Type, f.Kind, f.Items = field.Type.String(), field.Type.Base().Kind.String(), field.Type.Base().Items
			f.Optional, f.Derived = field.Optional, field.Derived
		}
		result.Fields = append(result.Fields, f)
	}
	return result, err
}

// Show returns one instance.
func Show(_ context.Context, s Snapshot, request api.ShowRequest) (api.ShowResult, error) {
	index, err := s.IndexOf(request.ID)
	if err != nil {
		return api.ShowResult{}, err
	}
	schema, err := s.Schema()
	return api.ShowResult{Instance: nameAttributes(schema, s.Graph().At(index))}, err
}

// nameAttributes names the attributes of an instance by a schema, which may be nil.
func nameAttributes(schema *express.Schema, in part21.Instance) api.Instance {
	named := api.Instance{ID: in.ID, Type: in.Type(), Attributes: api.Attributes{}}
	var layouts []express.RecordLayout
	if schema != nil {
		layouts = schema.Layout(named.Type).Records
	}
	records := in.Records()
	for r, record := range records {
		position := 0
		for value := range record.Params.Members() {
			name := strconv.Itoa(position + 1)
			if r < len(layouts) && position < len(layouts[r].Fields) {
				name = layouts[r].Fields[position].Name
			} else if len(records) > 1 {
				name = strings.ToLower(record.Name) + "." + name
			}
			named.Attributes = append(named.Attributes, api.Attribute{Name: name, Value: value})
			position++
		}
	}
	return named
}
