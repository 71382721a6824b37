package node

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Query returns a page of the instances of a version that match, in order of id. Instances walks all the pages.
var Query = define(spec{
	name: "query", route: "GET /instances", summary: "List or count the instances that match", role: reader,
}, defineReading("query", (*snapshot).query).read)

// QueryRequest is the request of Query.
type QueryRequest struct {
	Target
	Type    string    `json:"type,omitempty" doc:"an entity; its subtypes match too"`
	Where   string    `json:"where,omitempty" doc:"an EXPRESS expression over the instance's attributes"`
	UsersOf part21.ID `json:"users_of,omitempty" doc:"only the instances that refer to this one"`
	Count   bool      `json:"count,omitempty" doc:"count the matches, and return none"`
	Limit   int       `json:"limit,omitempty" doc:"the most to return or count; a page never holds over 5000"`
	From    part21.ID `json:"from,omitempty" doc:"start at this id: the next of the page before"`
}

func (r QueryRequest) isLaterPage() bool { return r.From > 0 }

// Page is the result of Query.
type Page struct {
	Source
	Instances []Instance `json:"instances"`
	Count     int        `json:"count" doc:"how many are on this page, or how many match if they were counted"`
	Next      part21.ID  `json:"next,omitempty" doc:"the from of the next page; absent on the last"`
	Warning   string     `json:"warning,omitempty"`
}

const (
	pageInstances = 5000
	pageBytes     = 1 << 20 // of encoded instances
)

func (s *snapshot) query(ctx context.Context, request QueryRequest) (page Page, err error) {
	if request.Limit < 0 {
		return page, fault.Usage.Errorf("the limit %d is negative", request.Limit)
	}
	schema, err := s.schema()
	if err != nil {
		return page, err
	}
	request.Type = strings.TrimSpace(request.Type)
	candidates, err := s.candidates(schema, request)
	if err != nil {
		return page, err
	}
	matches, err := s.filter(ctx, schema, request.Type, request.Where)
	if err != nil {
		return page, err
	}
	page.Instances, page.Warning = []Instance{}, s.unknownTypeWarning(schema, request.Type)
	size := 0
	for index := range candidates {
		if ok, err := matches(index); err != nil {
			return Page{}, err
		} else if !ok {
			continue
		}
		in := s.graph.At(index)
		if request.Limit > 0 && page.Count == request.Limit || len(page.Instances) == pageInstances || size > pageBytes {
			page.Next = in.ID
			break
		}
		if page.Count++; !request.Count {
			page.Instances, size = append(page.Instances, nameAttributes(schema, in)), size+len(in.Encoded())
		}
	}
	return page, nil
}

// candidates yields the indexes that the request selects before its filter, ascending.
func (s *snapshot) candidates(schema *express.Schema, request QueryRequest) (iter.Seq[int32], error) {
	start, _ := slices.BinarySearchFunc(s.graph.Instances(), request.From, func(in part21.Instance, id part21.ID) int {
		if in.ID < id {
			return -1
		}
		return 1
	})
	var indexes []int32
	switch ofType := express.TypeTest(schema, request.Type); {
	case request.UsersOf != 0:
		used, err := s.indexOf(request.UsersOf)
		if err != nil {
			return nil, err
		}
		indexes = slices.DeleteFunc(slices.Clone(s.graph.Users(used)), func(index int32) bool {
			return request.Type != "" && !ofType(s.graph.At(index).Type())
		})
	case request.Type != "":
		indexes = s.graph.OfType(ofType)
	default:
		return func(yield func(int32) bool) {
			for index := start; index < s.graph.Len() && yield(int32(index)); {
				index++
			}
		}, nil
	}
	first, _ := slices.BinarySearch(indexes, int32(start))
	return slices.Values(indexes[first:]), nil
}

// unknownTypeWarning is no error, because the built-in dictionary lacks many true types.
func (s *snapshot) unknownTypeWarning(schema *express.Schema, entity string) string {
	if entity == "" || schema != nil && schema.Entity(entity) != nil {
		return ""
	}
	ofType := express.TypeTest(schema, entity)
	for _, extent := range s.graph.Extents() {
		if ofType(extent.Type) {
			return ""
		}
	}
	return fmt.Sprintf("no instance has the type %q, and no schema here names it: check its spelling, or add the "+
		"model's schema with 'stepmesh schema add'", entity)
}

// Instances yields every instance that matches a request, page after page, all from one version. The request's Limit
// bounds the whole.
func Instances(
	ctx context.Context, client *Client, request QueryRequest, options ...Option,
) iter.Seq2[Instance, error] {
	return func(yield func(Instance, error) bool) {
		for next := request; ; {
			page, err := Query.Call(ctx, client, next, options...)
			if err != nil {
				yield(Instance{}, err)
				return
			}
			if notify := attach(options).notices; page.Warning != "" && notify != nil {
				notify(Notice{Warning: page.Warning})
			}
			for _, in := range page.Instances {
				if !yield(in, nil) {
					return
				}
			}
			if page.Next <= next.From || next.Limit > 0 && page.Count >= next.Limit {
				return
			}
			next.Target, next.From = next.AtVersion(page.Version), page.Next
			next.Limit = max(next.Limit-page.Count, 0)
		}
	}
}
