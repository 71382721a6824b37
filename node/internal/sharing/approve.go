package sharing

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Approve serves the version that is held back from a partner. What its view shows is then no secret.
func (svc *Service) Approve(ctx context.Context, call *op.Call, request api.ApproveRequest) (news api.News, err error) {
	ref, err := svc.models.OwnRef(request.Model)
	if err != nil {
		return news, err
	}
	partner, err := svc.mesh.Lookup(ctx, request.Partner)
	if err != nil {
		return news, err
	}
	err = svc.models.WithModel(ctx, call, store.ModelID{Name: ref.Model}, func() (err error) {
		news, err = svc.approveLocked(ctx, call, request, partner, ref)
		return err
	})
	return news, err
}

func (svc *Service) approveLocked(
	ctx context.Context, call *op.Call, request api.ApproveRequest, partner mesh.Member, ref api.Ref,
) (api.News, error) {
	own, err := svc.models.OwnHistory(ref.Model)
	if err != nil {
		return api.News{}, err
	}
	p, err := svc.publicationTo(ctx, call, own, partner)
	if errors.Is(err, fault.NotFound) {
		err = fault.NotFound.Errorf("%s has no grant on %s that is in force: 'stepmesh grants' lists them", partner.Name, ref.Model)
	}
	if err != nil {
		return api.News{}, err
	}
	s, err := p.waiting(ctx, ref.Selector, len(request.Parts) > 0)
	if err != nil {
		return api.News{}, err
	}
	v, err := p.judgeWith(ctx, s, request.Parts)
	if err != nil {
		return api.News{}, err
	}
	news, err := p.newsOf(v)
	news.DryRun = request.DryRun
	if err != nil || request.DryRun {
		return news, err
	}
	p.memory.Ledger.Free(v.Cut)
	if err := p.serve(v.versionCut); err != nil {
		return api.News{}, err
	}
	return news, p.commit("approve", s.Version.Number, summarise(slices.Concat(request.Parts, v.doubts)))
}

// waiting returns the version that an approval is for. A selector must name it, so that nobody approves what came
// after the preview.
func (p *publication) waiting(ctx context.Context, selector string, showsParts bool) (*models.Snapshot, error) {
	due := p.due()
	if due == 0 || due < p.head() || p.grant.HeldBack == "" && !showsParts {
		return nil, fault.Conflict.Errorf("no version of %s is held back from %s", p.own.Name, p.grant.Partner.Name)
	}
	if selector != "" {
		named, err := p.own.Resolve(selector)
		if err != nil {
			return nil, err
		}
		if named.Number != due {
			return nil, fault.Conflict.Errorf("the version that waits for %s is %d, and not %d: look at that one first",
				p.grant.Partner.Name, due, named.Number)
		}
	}
	return p.own.Load(ctx, strconv.Itoa(due))
}

// judgeWith is judge, once the ledger has let go of some parts.
func (p *publication) judgeWith(ctx context.Context, s *models.Snapshot, names []string) (verdict, error) {
	var freed []*product.Part
	for _, name := range names {
		parts, err := s.FindParts(name)
		if err != nil {
			return verdict{}, err
		}
		freed = append(freed, parts...)
	}
	p.memory.Ledger.Forget(freed)
	v, err := p.judge(ctx, s)
	if err != nil {
		return v, err
	}
	if v.Cut == nil {
		return v, fault.Conflict.Errorf("the grant does not fit version %d (%s): mend the rule, and grant again",
			s.Version.Number, v.doubts[0])
	}
	for _, part := range freed {
		if product.Of(v.Graph).Part(part.ID) == nil {
			index, _ := s.Graph().Index(part.ID)
			return v, fault.Conflict.Errorf("%s is hidden by %s: grant again without that rule", part.Label(), v.Explain(index).Rule)
		}
	}
	return v, nil
}

// PreviewVersion says what each partner would newly see if a version were committed. It changes nothing.
func (svc *Service) PreviewVersion(ctx context.Context, call *op.Call, s *models.Snapshot) ([]api.News, error) {
	if s.Version.Branch != store.Main {
		return nil, nil
	}
	all, err := svc.publicationsInForce(ctx, call, s.History)
	if err != nil {
		return nil, err
	}
	var previews []api.News
	err = oneAtATime(all, func(p *publication) error {
		if p.grant.Terms.ReleasedOnly {
			return nil
		}
		v, err := p.judge(ctx, s)
		if err != nil {
			return err
		}
		news, err := p.newsOf(v)
		previews = append(previews, news)
		return err
	})
	return previews, err
}

// newsOf compares a view with the one that the partner has.
func (p *publication) newsOf(v verdict) (api.News, error) {
	news := api.News{
		GrantID: p.grant.Terms.GrantID, Version: v.of.Version.Number, Since: p.head(),
		Doubts: append([]string{}, v.doubts...), Changes: []api.PartChange{}, Texts: []string{},
	}
	before, err := p.served()
	if err != nil || v.Cut == nil {
		return news, err
	}
	if before == nil {
		before = emptyView(v.Graph)
	}
	news.Changes, _ = outline.Changes(before, v.Graph)
	instances := replication.Compare(before, v.Graph)
	news.Added, news.Changed, news.Removed = len(instances.Added), len(instances.Changed), len(instances.Removed)
	had, texts := textsIn(before), textsIn(v.Graph)
	if message := v.of.Version.Message; message != "" && !p.grant.Terms.Partial() {
		texts[message] = true
	}
	for _, text := range slices.Sorted(maps.Keys(texts)) {
		if !had[text] {
			news.Texts = append(news.Texts, text)
		}
	}
	return news, nil
}

func emptyView(like *graph.Graph) *graph.Graph {
	g, _ := graph.New(part21.NewHeader(like.Header().Schemas()...), nil) // with no ids, none can clash
	return g
}

func textsIn(g *graph.Graph) map[string]bool {
	texts := map[string]bool{}
	for _, in := range g.Instances() {
		for leaf := range in.Leaves() {
			if leaf.Kind() == part21.KindString && strings.TrimSpace(leaf.Text()) != "" {
				texts[leaf.Text()] = true
			}
		}
	}
	return texts
}
