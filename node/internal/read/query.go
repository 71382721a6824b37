package read

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

const (
	pageInstances = 5000
	pageBytes     = 1 << 20 // of encoded instances
)

// Query returns a page of the instances that match.
func Query(ctx context.Context, s Snapshot, request api.QueryRequest) (page api.Page, err error) {
	if request.Limit < 0 {
		return page, fault.Usage.Errorf("the limit %d is negative", request.Limit)
	}
	schema, err := s.Schema()
	if err != nil {
		return page, err
	}
	request.Type = strings.TrimSpace(request.Type)
	candidates, err := candidates(s, schema, request)
	if err != nil {
		return page, err
	}
	matches, err := filterOf(ctx, s, schema, request.Type, request.Where)
	if err != nil {
		return page, err
	}
	page.Instances, page.Warning = []api.Instance{}, unknownTypeWarning(s, schema, request.Type)
	size := 0
	for index := range candidates {
		if ok, err := matches(index); err != nil {
			return api.Page{}, err
		} else if !ok {
			continue
		}
		in := s.Graph().At(index)
		if request.Limit > 0 && page.Count == request.Limit || len(page.Instances) == pageInstances || size > pageBytes {
			page.Next = in.ID
			break
		}
		page.Count++
		if !request.Count {
			page.Instances, size = append(page.Instances, nameAttributes(schema, in)), size+len(in.Encoded())
		}
	}
	return page, nil
}

// candidates yields the indexes that the request selects before its filter, ascending.
func candidates(s Snapshot, schema *express.Schema, request api.QueryRequest) (iter.Seq[int32], error) {
	start, _ := slices.BinarySearchFunc(s.Graph().Instances(), request.From, func(in part21.Instance, id part21.ID) int {
		if in.ID < id {
			return -1
		}
		return 1
	})
	var indexes []int32
	switch ofType := express.TypeTest(schema, request.Type); {
	case request.UsersOf != 0:
		used, err := s.IndexOf(request.UsersOf)
		if err != nil {
			return nil, err
		}
		indexes = slices.DeleteFunc(slices.Clone(s.Graph().Users(used)), func(index int32) bool {
			return request.Type != "" && !ofType(s.Graph().At(index).Type())
		})
	case request.Type != "":
		indexes = s.Graph().OfType(ofType)
	default:
		return func(yield func(int32) bool) {
			for index := start; index < s.Graph().Len() && yield(int32(index)); {
				index++
			}
		}, nil
	}
	first, _ := slices.BinarySearch(indexes, int32(start))
	return slices.Values(indexes[first:]), nil
}

// unknownTypeWarning is no error, because the built-in dictionary lacks many true types.
func unknownTypeWarning(s Snapshot, schema *express.Schema, entity string) string {
	if entity == "" || schema != nil && schema.Entity(entity) != nil {
		return ""
	}
	ofType := express.TypeTest(schema, entity)
	for _, extent := range s.Graph().Extents() {
		if ofType(extent.Type) {
			return ""
		}
	}
	return fmt.Sprintf("no instance has the type %q, and no schema here names it: check its spelling, or add the "+
		"model's schema with 'stepmesh schema add'", entity)
}

// filterOf returns a test of the instance at an index.
func filterOf(ctx context.Context, s Snapshot, schema *express.Schema, entity, condition string) (func(int32) (bool, error), error) {
	if condition == "" {
		return func(int32) (bool, error) { return true, nil }, nil
	}
	filter, err := express.ParseFilter(schema, entity, condition)
	if err != nil {
		return nil, fault.Usage.Wrap(fmt.Errorf("--where: %w", err))
	}
	ev := express.NewEvaluator(ctx, schema, s.Graph(), s.StepBudget())
	return func(index int32) (bool, error) {
		result, err := ev.Test(filter, index)
		return result == express.True, err
	}, nil
}
