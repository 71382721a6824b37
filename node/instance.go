package node

import (
	"context"
	"strconv"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Instance is one entity instance with its attributes named.
type Instance struct {
	ID         part21.ID  `json:"id"`
	Type       string     `json:"type" doc:"upper case; for a complex instance, its records in brackets"`
	Attributes Attributes `json:"attributes"`
}

// Show returns one instance.
var Show = define(spec{
	name: "show", route: "GET /instance", summary: "Read one instance", role: reader,
}, defineReading("show", (*snapshot).show).read)

// ShowRequest is the request of Show.
type ShowRequest struct {
	Target
	ID part21.ID `json:"id"`
}

// ShowResult is the result of Show.
type ShowResult struct {
	Source
	Instance Instance `json:"instance"`
}

func (s *snapshot) show(_ context.Context, request ShowRequest) (ShowResult, error) {
	index, err := s.indexOf(request.ID)
	if err != nil {
		return ShowResult{}, err
	}
	schema, err := s.schema()
	return ShowResult{Instance: nameAttributes(schema, s.graph.At(index))}, err
}

func (s *snapshot) indexOf(id part21.ID) (int32, error) {
	index, ok := s.graph.Index(id)
	if !ok {
		return 0, fault.NotFound.Errorf("%s@%d has no instance #%d", s.Name, s.version.Number, id)
	}
	return index, nil
}

// nameAttributes names the attributes of an instance by a schema, which may be nil.
func nameAttributes(schema *express.Schema, in part21.Instance) Instance {
	named := Instance{ID: in.ID, Type: in.Type(), Attributes: Attributes{}}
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
			named.Attributes = append(named.Attributes, Attribute{name, value})
			position++
		}
	}
	return named
}
