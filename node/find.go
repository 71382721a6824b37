package node

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// The searches across the mesh. Each looks in the newest version of every model that the asker may see.
var (
	Find      = define(spec{name: "find", route: "GET /find", summary: "Find parts by number, name or description", role: reader}, (*call).find)
	WhereUsed = define(spec{name: "where-used", route: "GET /where-used", summary: "List the assemblies that use a part", role: reader}, (*call).whereUsed)
)

// SearchRequest is the request of Find and of WhereUsed.
type SearchRequest struct {
	Scope
	Text  string `json:"text" doc:"words to find, or the part whose uses to list"`
	Limit int    `json:"limit,omitempty" doc:"the most results from each owner; no limit by default"`
}

// Hit is a part that a search found.
type Hit struct {
	Owner       string    `json:"owner"`
	Model       string    `json:"model"`
	Version     int       `json:"version"`
	Part        string    `json:"part"`
	ID          part21.ID `json:"id"`
	Name        string    `json:"name"`
	Description string    `json:"description,omitempty"`
	Via         string    `json:"via,omitempty" doc:"the link through which it uses the part"`
}

// SearchResult is the result of Find and of WhereUsed.
type SearchResult struct {
	Results []Hit `json:"results"`
	Gaps    []Gap `json:"gaps"`
	More    bool  `json:"more,omitempty" doc:"the limit cut some results off"`
}

type searchQuery struct {
	Text  string `json:"text"`
	Limit int    `json:"limit,omitempty"`
}

type searchAnswer struct {
	Hits []Hit `json:"hits"`
	More bool  `json:"more,omitempty"`
	// Linked are the parts with links, each with the assemblies above it, for a search of uses to go on from.
	Linked []linkedUse `json:"linked,omitempty"`
}

type linkedUse struct {
	LinkTarget
	Users []Hit `json:"users"`
}

func (o outlined) hit(place int) Hit {
	part := o.Outline.Parts[place]
	return Hit{Model: o.Model, Version: o.Version, Part: part.Number, ID: part.ID, Name: part.Name, Description: strings.TrimSpace(part.Description)}
}

// eachOutline visits the newest version of every model that the asker may know. Visit reports whether it found anything.
func (a *asker) eachOutline(ctx context.Context, visit func(outlined) bool) error {
	histories, err := a.histories(ctx)
	for _, h := range histories {
		o, err := readOutline.run(ctx, h, "", Target{})
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		} else if visit(o) {
			a.touch(o.Model, o.Version)
		}
	}
	return err
}

var findSurvey = defineSurvey("find", func(a *asker, ctx context.Context, q searchQuery) (answer searchAnswer, err error) {
	words := strings.Fields(fold(q.Text))
	err = a.eachOutline(ctx, func(o outlined) bool {
		before := len(answer.Hits)
		for place, text := range o.Outline.folded {
			if slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(text, word) }) {
				continue
			} else if answer.More = q.Limit > 0 && len(answer.Hits) == q.Limit; answer.More {
				break
			}
			answer.Hits = append(answer.Hits, o.hit(place))
		}
		return len(answer.Hits) > before
	})
	return answer, err
})

func (c *call) search(ctx context.Context, s survey[searchQuery, searchAnswer], request SearchRequest) (SearchResult, []linkedUse, error) {
	const longest = 1000
	if strings.TrimSpace(request.Text) == "" || len(request.Text) > longest {
		return SearchResult{}, nil, fault.Usage.Errorf("say what to look for, in at most %d bytes", longest)
	}
	answers, gaps, err := s.ask(ctx, c, request.Scope, searchQuery{request.Text, request.Limit})
	result := SearchResult{Results: []Hit{}, Gaps: gaps}
	var linked []linkedUse
	for _, answer := range answers {
		lists := [][]Hit{answer.result.Hits}
		for _, use := range answer.result.Linked {
			lists = append(lists, use.Users)
		}
		for _, hits := range lists {
			for i := range hits {
				hits[i].Owner = answer.owner
			}
		}
		result.Results, result.More = append(result.Results, answer.result.Hits...), result.More || answer.result.More
		linked = append(linked, answer.result.Linked...)
	}
	return result, linked, err
}

func (c *call) find(ctx context.Context, request SearchRequest) (SearchResult, error) {
	result, _, err := c.search(ctx, findSurvey, request)
	return result, err
}

// above returns the assemblies that hold, at any level, a part that passes a test, the nearest first.
func (o outlined) above(test func(outlinePart) bool, includeItself bool) (hits []Hit) {
	var queue []int
	for place, part := range o.Outline.Parts {
		if test(part) {
			if queue = append(queue, place); includeItself {
				hits = append(hits, o.hit(place))
			}
		}
	}
	parents, seen := map[int][]int{}, map[int]bool{}
	for place := 0; place < len(o.Outline.Parts) && len(queue) > 0; place++ {
		for _, line := range o.Outline.Parts[place].Lines {
			parents[line.Part] = append(parents[line.Part], place)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		for _, parent := range parents[queue[0]] {
			if !seen[parent] {
				seen[parent], queue, hits = true, append(queue, parent), append(hits, o.hit(parent))
			}
		}
	}
	return hits
}

var usesSurvey = defineSurvey("uses", func(a *asker, ctx context.Context, q searchQuery) (answer searchAnswer, err error) {
	err = a.eachOutline(ctx, func(o outlined) bool {
		hits := o.above(func(p outlinePart) bool { return p.isCalled(q.Text) }, false)
		answer.Hits = append(answer.Hits, hits...)
		for _, link := range o.Links {
			answer.Linked = append(answer.Linked, linkedUse{link.LinkTarget, o.above(func(p outlinePart) bool { return p.ID == link.ID }, true)})
		}
		return len(hits)+len(o.Links) > 0
	})
	return answer, err
})

func (c *call) whereUsed(ctx context.Context, request SearchRequest) (SearchResult, error) {
	result, uses, err := c.search(ctx, usesSurvey, request)
	if err != nil {
		return result, err
	}
	var links []partLink
	for _, use := range uses {
		// An owner that has just missed the deadline is not waited for again.
		if r, _ := parseRef(use.Ref); !slices.ContainsFunc(result.Gaps, func(g Gap) bool { return g.Owner == r.owner }) {
			links = append(links, partLink{LinkTarget: use.LinkTarget})
		}
	}
	linked := c.linkedOutlines(ctx, links, request.AsPartner, request.TimeoutMS)
	var holds func(link LinkTarget, seen map[string]bool) bool
	holds = func(link LinkTarget, seen map[string]bool) bool {
		target := linked[link.key()]
		if target == nil || seen[link.key()] {
			return false
		}
		if seen[link.key()] = true; target.err != nil {
			r, _ := parseRef(link.Ref)
			if gap := newGap(r.owner, target.err); !slices.ContainsFunc(result.Gaps, func(g Gap) bool { return g.Owner == gap.Owner }) {
				result.Gaps = append(result.Gaps, gap)
			}
			return false
		}
		return slices.ContainsFunc(target.model.Outline.Parts, func(p outlinePart) bool { return p.isCalled(request.Text) }) ||
			slices.ContainsFunc(target.model.Links, func(l partLink) bool { return holds(l.LinkTarget, seen) })
	}
	listed := map[Hit]bool{}
	for _, hit := range result.Results {
		listed[hit] = true
	}
	for _, use := range uses {
		if !holds(use.LinkTarget, map[string]bool{}) {
			continue
		}
		for _, hit := range use.Users {
			if !listed[hit] {
				listed[hit] = true
				hit.Via = use.Ref
				result.Results = append(result.Results, hit)
			}
		}
	}
	return result, nil
}
