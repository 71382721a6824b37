package federation

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/node/internal/read"
	"github.com/stepmesh/stepmesh/node/internal/sharing"
)

// SearchQuery is a search as partners get it.
type SearchQuery struct {
	Text  string `json:"text"`
	Limit int    `json:"limit,omitempty"`
}

type searchAnswer struct {
	Hits []api.Hit `json:"hits"`
	More bool      `json:"more,omitempty"`
	// Linked are the parts with links, each with the assemblies above it, for a search of uses to go on from.
	Linked []linkedUse `json:"linked,omitempty"`
}

type linkedUse struct {
	api.LinkTarget
	Users []api.Hit `json:"users"`
}

// eachOutline visits the newest version of every model that the reader may know. Visit reports whether it found anything.
func eachOutline(ctx context.Context, a *sharing.Views, visit func(outline.Linked) bool) error {
	histories, err := a.Histories(ctx)
	for _, h := range histories {
		o, err := h.LinkedOutline("")
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if visit(o) {
			a.Touch(o.Model, o.Version)
		}
	}
	return err
}

var findParts = NewBroadcast("find", answerFind)

func answerFind(ctx context.Context, a *sharing.Views, q SearchQuery) (answer searchAnswer, err error) {
	words := strings.Fields(outline.Fold(q.Text))
	err = eachOutline(ctx, a, func(o outline.Linked) bool {
		before := len(answer.Hits)
		for place, text := range o.Outline.Folded {
			if slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(text, word) }) {
				continue
			}
			if answer.More = q.Limit > 0 && len(answer.Hits) == q.Limit; answer.More {
				break
			}
			answer.Hits = append(answer.Hits, read.Hit(o, place))
		}
		return len(answer.Hits) > before
	})
	return answer, err
}

func (svc *Service) search(
	ctx context.Context, call *op.Call, s Broadcast[SearchQuery, searchAnswer], request api.SearchRequest,
) (api.SearchResult, []linkedUse, error) {
	const longest = 1000
	if strings.TrimSpace(request.Text) == "" || len(request.Text) > longest {
		return api.SearchResult{}, nil, fault.Usage.Errorf("say what to look for, in at most %d bytes", longest)
	}
	answers, gaps, err := s.AskAll(ctx, svc, call, request.Scope, SearchQuery{request.Text, request.Limit})
	result := api.SearchResult{Results: []api.Hit{}, Gaps: gaps}
	var linked []linkedUse
	for _, answer := range answers {
		lists := [][]api.Hit{answer.Result.Hits}
		for _, use := range answer.Result.Linked {
			lists = append(lists, use.Users)
		}
		for _, hits := range lists {
			for i := range hits {
				hits[i].Owner = answer.Owner
			}
		}
		result.Results, result.More = append(result.Results, answer.Result.Hits...), result.More || answer.Result.More
		linked = append(linked, answer.Result.Linked...)
	}
	return result, linked, err
}

// Find finds parts by number, name or description.
func (svc *Service) Find(ctx context.Context, call *op.Call, request api.SearchRequest) (api.SearchResult, error) {
	result, _, err := svc.search(ctx, call, findParts, request)
	return result, err
}

var findUses = NewBroadcast("uses", answerUses)

func answerUses(ctx context.Context, a *sharing.Views, q SearchQuery) (answer searchAnswer, err error) {
	err = eachOutline(ctx, a, func(o outline.Linked) bool {
		hits := read.Above(o, func(p outline.Part) bool { return p.IsCalled(q.Text) }, false)
		answer.Hits = append(answer.Hits, hits...)
		for _, link := range o.Links {
			answer.Linked = append(answer.Linked, linkedUse{link.LinkTarget, read.Above(o, func(p outline.Part) bool {
				return p.ID == link.ID
			}, true)})
		}
		return len(hits)+len(o.Links) > 0
	})
	return answer, err
}

// WhereUsed lists the assemblies that use a part.
func (svc *Service) WhereUsed(ctx context.Context, call *op.Call, request api.SearchRequest) (api.SearchResult, error) {
	result, uses, err := svc.search(ctx, call, findUses, request)
	if err != nil {
		return result, err
	}
	var links []outline.PartLink
	for _, use := range uses {
		// An owner that has just missed the deadline is not waited for again.
		if r, _ := api.ParseRef(use.Ref); !slices.ContainsFunc(result.Gaps, func(g api.Gap) bool { return g.Owner == r.Owner }) {
			links = append(links, outline.PartLink{LinkTarget: use.LinkTarget})
		}
	}
	linked := svc.LinkedOutlines(ctx, call, links, request.AsPartner, request.TimeoutMS)
	var holds func(link api.LinkTarget, seen map[string]bool) bool
	holds = func(link api.LinkTarget, seen map[string]bool) bool {
		target := linked[api.LinkKey(link)]
		if target == nil || seen[api.LinkKey(link)] {
			return false
		}
		seen[api.LinkKey(link)] = true
		if target.Err != nil {
			r, _ := api.ParseRef(link.Ref)
			if gap := api.NewGap(r.Owner, target.Err); !slices.ContainsFunc(result.Gaps, func(g api.Gap) bool {
				return g.Owner == gap.Owner
			}) {
				result.Gaps = append(result.Gaps, gap)
			}
			return false
		}
		return slices.ContainsFunc(target.Model.Outline.Parts, func(p outline.Part) bool { return p.IsCalled(request.Text) }) ||
			slices.ContainsFunc(target.Model.Links, func(l outline.PartLink) bool { return holds(l.LinkTarget, seen) })
	}
	listed := map[api.Hit]bool{}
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
