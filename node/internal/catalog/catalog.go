package catalog

import (
	"cmp"
	"context"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/read"
	"github.com/stepmesh/stepmesh/node/internal/sharing"
	"github.com/stepmesh/stepmesh/schemas/plib"
	"github.com/stepmesh/stepmesh/sdai/express"
)

// Import imports a catalogue.
func (svc *Service) Import(ctx context.Context, call *op.Call, request api.Authored) (api.Committed, error) {
	var catalogue *plib.Catalogue
	var err error
	if slices.Contains([]string{".p21", ".stp", ".step", ".spf", ".zip", ".gz", ".stpz"}, strings.ToLower(path.Ext(request.File))) {
		catalogue, err = svc.readISOCatalogue(ctx, call, request.File)
	} else {
		catalogue, err = plib.ReadYAML(call.Files, request.File)
	}
	if err != nil {
		return api.Committed{}, err
	}
	for _, warning := range catalogue.Warnings {
		call.Warnf("%s", warning)
	}
	return svc.models.CommitAuthored(ctx, call, request, models.Matched(catalogue.Graph()))
}

func (svc *Service) readISOCatalogue(ctx context.Context, call *op.Call, name string) (*plib.Catalogue, error) {
	file, err := models.ReadStep(ctx, call, api.StepFile{File: name})
	if err != nil {
		return nil, err
	}
	if catalogue, err := plib.Of(file.Graph); err == nil {
		return catalogue, nil
	}
	catalogue, leftOut, err := plib.FromISO(file.Graph)
	for _, entity := range slices.Sorted(maps.Keys(leftOut)) {
		call.Warnf("%s: %d of %s are not part of the catalogue; 'stepmesh import' keeps a file whole", name, leftOut[entity], entity)
	}
	return catalogue, err
}

func classes(_ context.Context, s read.Snapshot, request api.ClassesRequest) (api.Classes, error) {
	catalogue, err := plib.Of(s.Graph())
	if err != nil {
		return api.Classes{}, err
	}
	result, classes := api.Classes{Classes: []api.CatalogueClass{}}, catalogue.Classes
	if request.Class != "" {
		class, err := catalogue.Class(request.Class)
		classes = []*plib.Class{class}
		if err != nil {
			return result, err
		}
	}
	for _, class := range classes {
		shown := api.CatalogueClass{
			Element: class.Element, Superclass: cmp.Or(class.Superclass, &plib.Class{}).Symbol, Properties: []*plib.Property{},
		}
		shown.Family = slices.ContainsFunc(class.Properties(), func(p *plib.Property) bool { return p.Role == plib.Identifying })
		shown.Views = append([]plib.View{}, class.Views()...)
		if shown.Family || request.Class != "" {
			shown.Properties = append(shown.Properties, class.Properties()...)
		}
		result.Classes = append(result.Classes, shown)
	}
	return result, nil
}

// Draw writes a chosen part as a file.
func (svc *Service) Draw(ctx context.Context, call *op.Call, request api.DrawRequest) (api.Drawn, error) {
	s, source, err := svc.federation.Fetch(ctx, call, request.Target)
	if err != nil {
		return api.Drawn{}, err
	}
	selected, drawing, err := read.Draw(ctx, s, request)
	selected.Source = source
	if err != nil {
		return api.Drawn{}, err
	}
	return api.Drawn{Selected: selected, View: drawing.View}, drawing.Write(call.Output, request.Format)
}

const (
	defaultPartsFound = 20
	mostPartsFound    = 10_000
	searchSteps       = 50_000_000
)

var searchParts = federation.NewBroadcast("catalog-search", searchViews)

func searchViews(ctx context.Context, a *sharing.Views, q federation.SearchQuery) (found api.FoundParts, err error) {
	histories, err := a.Histories(ctx)
	for _, h := range histories {
		if version, _ := h.Resolve(""); len(version.Schemas) == 0 || express.SchemaName(version.Schemas[0]) != plib.SchemaName {
			continue
		}
		if err := searchCatalogue(ctx, a, h, q, &found); err != nil {
			return found, err
		}
	}
	return found, err
}

func searchCatalogue(ctx context.Context, a *sharing.Views, h *models.History, q federation.SearchQuery, found *api.FoundParts) error {
	ctx, end := memory.Scope(ctx) // one catalogue at a time is in use
	defer end()
	s, err := h.Load(ctx, "")
	if err != nil {
		return err
	}
	catalogue, err := plib.Of(s.Graph())
	if err != nil {
		return err
	}
	a.Touch(h.Name, s.Version.Number)
	parts, more, err := catalogue.Search(ctx, q.Text, min(max(q.Limit, 1), mostPartsFound), min(searchSteps, h.StepBudget()))
	found.More = found.More || more
	if err != nil {
		return err
	}
	for _, part := range parts {
		found.Results = append(found.Results, api.Selected{Source: h.SourceOf(s.Version), Selection: part})
	}
	return nil
}

// Search searches the mesh's catalogues by property.
func (svc *Service) Search(ctx context.Context, call *op.Call, request api.SearchRequest) (api.FoundParts, error) {
	err := plib.CheckQuery(request.Text)
	if err != nil {
		return api.FoundParts{}, err
	}
	if request.Limit < 0 {
		return api.FoundParts{}, fault.Usage.Errorf("the limit is negative")
	}
	answers, gaps, err := searchParts.AskAll(ctx, svc.federation, call, request.Scope, federation.SearchQuery{
		Text: request.Text, Limit: cmp.Or(request.Limit, defaultPartsFound),
	})
	all := api.FoundParts{Results: []api.Selected{}, Gaps: gaps}
	for _, answer := range answers {
		for _, part := range answer.Result.Results {
			part.Owner = answer.Owner
			all.Results = append(all.Results, part)
		}
		all.More = all.More || answer.Result.More
	}
	return all, err
}
