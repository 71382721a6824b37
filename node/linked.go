package node

import (
	"context"
	"strings"
	"sync"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/rescue"
)

// outlined is the outline of a version, with its links.
type outlined struct {
	Source
	Outline *outline   `json:"outline"`
	Links   []partLink `json:"links,omitempty"`
}

var readOutline = defineHistoryReading("outline", func(_ context.Context, h *history, selector string, _ Target) (o outlined, err error) {
	version, err := h.version(selector)
	if err != nil {
		return o, err
	}
	o.Source = h.sourceOf(version)
	if o.Outline, err = h.outline(version); err == nil {
		o.Links, err = h.links(version)
	}
	return o, err
})

func (c *call) outlineOfTarget(ctx context.Context, target Target) (outlined, error) {
	o, err := readOutline.read(c, ctx, target)
	if err == nil && !o.Outline.isSound() {
		err = fault.Invalid.Errorf("the parts of %s that its owner sent are malformed", target.Ref)
	}
	return o, err
}

// targetOf returns how to read what a link leads to. In a partner's place, only own models can be read.
func (c *call) targetOf(link LinkTarget, asPartner string) (Target, error) {
	r, err := parseRef(link.Ref)
	if err == nil && asPartner != "" && !c.isOwnName(r.owner) {
		err = fault.Denied.Errorf("only %s knows what %s may see of %s", r.owner, asPartner, r.model)
	}
	return Target{Ref: link.Ref, AsPartner: asPartner}, err
}

func (c *call) outlineAt(ctx context.Context, link LinkTarget, asPartner string) (outlined, error) {
	target, err := c.targetOf(link, asPartner)
	if err != nil {
		return outlined{}, err
	} else if len(link.Size) > 0 {
		return c.outlineOfSize(ctx, target, link.Size)
	}
	return c.outlineOfTarget(ctx, target)
}

func (l LinkTarget) key() string { return strings.Join(append([]string{l.Ref}, l.Size...), " ") }

// linkWalk is every model that some links lead to, through any number of tiers.
type linkWalk[Model any] struct {
	mu      sync.Mutex
	reached map[string]*reached[Model] // by LinkTarget.key
}

type reached[Model any] struct {
	model Model
	err   error
}

const (
	maxLinkedModels = 10_000
	linksAtOnce     = 128
)

// walkLinks reads the targets of links in parallel, each under the asker's own grant, and then those of their links.
func walkLinks[Model any](
	ctx context.Context, links []partLink, read func(context.Context, LinkTarget) (Model, []partLink, error),
) map[string]*reached[Model] {
	w := &linkWalk[Model]{reached: map[string]*reached[Model]{}}
	var reading rescue.Group
	slots := make(chan struct{}, linksAtOnce)
	var visit func([]partLink)
	visit = func(links []partLink) {
		w.mu.Lock()
		defer w.mu.Unlock()
		for _, link := range links {
			if w.reached[link.key()] != nil {
				continue
			}
			r := &reached[Model]{}
			if w.reached[link.key()] = r; len(w.reached) > maxLinkedModels {
				r.err = fault.Limit.Errorf("the links lead to more than %d models", maxLinkedModels)
				continue
			}
			reading.Go(func() {
				slots <- struct{}{}
				defer func() { <-slots }()
				var next []partLink
				r.err = rescue.Do(func() (err error) {
					r.model, next, err = read(ctx, link.LinkTarget)
					return err
				})
				if r.err == nil {
					visit(next)
				}
			})
		}
	}
	visit(links)
	reading.Wait()
	return w.reached
}

func (c *call) linkedOutlines(ctx context.Context, links []partLink, asPartner string, timeoutMS int) map[string]*reached[outlined] {
	return walkLinks(ctx, links, func(ctx context.Context, link LinkTarget) (outlined, []partLink, error) {
		ctx, stop := withPatience(ctx, timeoutMS)
		defer stop()
		o, err := c.outlineAt(ctx, link, asPartner)
		return o, o.Links, err
	})
}
