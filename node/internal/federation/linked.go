package federation

import (
	"context"
	"sync"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/outline"
)

func (svc *Service) outlineOfSize(ctx context.Context, call *op.Call, target api.Target, size []string) (outline.Linked, error) {
	selected, err := SelectPart.Read(ctx, svc, call, api.SelectRequest{Target: target, Class: size[0], Values: size[1:]})
	return OutlineOfSelected(selected), err
}

// OutlineOfSelected returns a catalogue's part as a model with that one part.
func OutlineOfSelected(s api.Selected) outline.Linked {
	return outline.Linked{
		Source: s.Source, Outline: &outline.Outline{Parts: []outline.Part{{Number: s.Name, Name: s.Class}}, Roots: []int{0}},
	}
}

// OutlineOfTarget reads an outline, and refuses one that its owner sent malformed.
func (svc *Service) OutlineOfTarget(ctx context.Context, call *op.Call, target api.Target) (outline.Linked, error) {
	o, err := ReadOutline.Read(ctx, svc, call, target)
	if err == nil && !o.Outline.IsSound() {
		err = fault.Invalid.Errorf("the parts of %s that its owner sent are malformed", target.Ref)
	}
	return o, err
}

// TargetOf returns how to read what a link leads to. In a partner's place, only own models can be read.
func (svc *Service) TargetOf(link api.LinkTarget, asPartner string) (api.Target, error) {
	r, err := api.ParseRef(link.Ref)
	if err == nil && asPartner != "" && !svc.models.IsOwnName(r.Owner) {
		err = fault.Denied.Errorf("only %s knows what %s may see of %s", r.Owner, asPartner, r.Model)
	}
	return api.Target{Ref: link.Ref, AsPartner: asPartner}, err
}

// OutlineAt reads the outline of what a link leads to.
func (svc *Service) OutlineAt(ctx context.Context, call *op.Call, link api.LinkTarget, asPartner string) (outline.Linked, error) {
	target, err := svc.TargetOf(link, asPartner)
	if err != nil {
		return outline.Linked{}, err
	}
	if len(link.Size) > 0 {
		return svc.outlineOfSize(ctx, call, target, link.Size)
	}
	return svc.OutlineOfTarget(ctx, call, target)
}

// linkWalk is every model that some links lead to, through any number of tiers.
type linkWalk[Model any] struct {
	mu      sync.Mutex
	reached map[string]*outline.Reached[Model] // by LinkTarget.key
}

const (
	maxLinkedModels = 10_000
	linksAtOnce     = 128
)

// WalkLinks reads the targets of links in parallel, each under the reader's own grant, and then those of their links.
func WalkLinks[Model any](
	ctx context.Context, links []outline.PartLink, read func(context.Context, api.LinkTarget) (Model, []outline.PartLink, error),
) map[string]*outline.Reached[Model] {
	w := &linkWalk[Model]{reached: map[string]*outline.Reached[Model]{}}
	var reading rescue.Group
	slots := make(chan struct{}, linksAtOnce)
	var visit func([]outline.PartLink)
	visit = func(links []outline.PartLink) {
		w.mu.Lock()
		defer w.mu.Unlock()
		for _, link := range links {
			if w.reached[api.LinkKey(link.LinkTarget)] != nil {
				continue
			}
			r := &outline.Reached[Model]{}
			w.reached[api.LinkKey(link.LinkTarget)] = r
			if len(w.reached) > maxLinkedModels {
				r.Err = fault.Limit.Errorf("the links lead to more than %d models", maxLinkedModels)
				continue
			}
			reading.Go(func() {
				slots <- struct{}{}
				defer func() { <-slots }()
				var next []outline.PartLink
				r.Err = rescue.Do(func() (err error) {
					r.Model, next, err = read(ctx, link.LinkTarget)
					return err
				})
				if r.Err == nil {
					visit(next)
				}
			})
		}
	}
	visit(links)
	reading.Wait()
	return w.reached
}

// LinkedOutlines reads the outlines that some links lead to, through any number of tiers.
func (svc *Service) LinkedOutlines(
	ctx context.Context, call *op.Call, links []outline.PartLink, asPartner string, timeoutMS int,
) map[string]*outline.Reached[outline.Linked] {
	return WalkLinks(ctx, links, func(ctx context.Context, link api.LinkTarget) (outline.Linked, []outline.PartLink, error) {
		ctx, stop := WithPatience(ctx, timeoutMS)
		defer stop()
		o, err := svc.OutlineAt(ctx, call, link, asPartner)
		return o, o.Links, err
	})
}
