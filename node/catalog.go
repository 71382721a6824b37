package node

import (
	"cmp"
	"context"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/plib"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// The operations on supplier catalogues.
var (
	ImportCatalogue = define(spec{name: "catalog-import", route: "POST /catalog", summary: "Import a catalogue", role: editor, upload: true},
		(*call).importCatalogue)
	ShowCatalogue = define(spec{name: "catalog-show", route: "GET /catalog", summary: "List a catalogue's classes", role: reader},
		defineReading("catalog", (*snapshot).classes).read)
	SearchCatalogues = define(spec{name: "catalog-search", route: "GET /catalog/search", summary: "Search the mesh's catalogues by property", role: reader},
		(*call).searchCatalogues)
	SelectPart = define(spec{name: "catalog-select", route: "GET /catalog/part", summary: "Choose a part of a family", role: reader}, selectSize.read)
	DrawPart   = define(spec{name: "catalog-draw", route: "GET /catalog/drawing", summary: "Write a chosen part as a file", role: reader, download: true},
		(*call).drawPart)

	selectSize = defineReading("select", (*snapshot).selectPart)
)

// Authored names a file that a user wrote, and the model that it becomes. Supply the file by WithFiles.
type Authored struct {
	File    string `json:"file"`
	Model   string `json:"model,omitempty" doc:"the file's name without its extension by default"`
	Branch  string `json:"branch,omitempty"`
	Message string `json:"message,omitempty"`
}

func (c *call) commitAuthored(ctx context.Context, request Authored, build builder) (Committed, error) {
	model, err := c.ownModel(cmp.Or(request.Model, modelNameOfFile(request.File)))
	if err != nil {
		return Committed{}, err
	}
	return c.commit(ctx, change{model: model, branch: request.Branch, message: request.Message, build: build})
}

func (c *call) importCatalogue(ctx context.Context, request Authored) (Committed, error) {
	var catalogue *plib.Catalogue
	var err error
	if slices.Contains([]string{".p21", ".stp", ".step", ".spf", ".zip", ".gz", ".stpz"}, strings.ToLower(path.Ext(request.File))) {
		catalogue, err = c.readISOCatalogue(ctx, request.File)
	} else {
		catalogue, err = plib.ReadYAML(c.files, request.File)
	}
	if err != nil {
		return Committed{}, err
	}
	for _, warning := range catalogue.Warnings {
		c.warnf("%s", warning)
	}
	return c.commitAuthored(ctx, request, matched(catalogue.Graph()))
}

func (c *call) readISOCatalogue(ctx context.Context, name string) (*plib.Catalogue, error) {
	file, err := c.readStep(ctx, StepFile{File: name})
	if err != nil {
		return nil, err
	} else if catalogue, err := plib.Of(file.graph); err == nil {
		return catalogue, nil
	}
	catalogue, leftOut, err := plib.FromISO(file.graph)
	for _, entity := range slices.Sorted(maps.Keys(leftOut)) {
		c.warnf("%s: %d of %s are not part of the catalogue; 'stepmesh import' keeps a file whole", name, leftOut[entity], entity)
	}
	return catalogue, err
}

// CatalogueClass describes a class.
type CatalogueClass struct {
	plib.Element
	Superclass string           `json:"superclass,omitempty"`
	Family     bool             `json:"family" doc:"parts can be chosen from it"`
	Properties []*plib.Property `json:"properties" doc:"of a family, or of the class that was asked for"`
	Views      []plib.View      `json:"views"`
}

// ClassesRequest is the request of ShowCatalogue.
type ClassesRequest struct {
	Target
	Class string `json:"class,omitempty"`
}

// Classes is the result of ShowCatalogue.
type Classes struct {
	Source
	Classes []CatalogueClass `json:"classes"`
}

func (s *snapshot) classes(_ context.Context, request ClassesRequest) (Classes, error) {
	catalogue, err := plib.Of(s.graph)
	if err != nil {
		return Classes{}, err
	}
	result, classes := Classes{Classes: []CatalogueClass{}}, catalogue.Classes
	if request.Class != "" {
		class, err := catalogue.Class(request.Class)
		if classes = []*plib.Class{class}; err != nil {
			return result, err
		}
	}
	for _, class := range classes {
		shown := CatalogueClass{Element: class.Element, Superclass: cmp.Or(class.Superclass, &plib.Class{}).Symbol, Properties: []*plib.Property{}}
		shown.Family = slices.ContainsFunc(class.Properties(), func(p *plib.Property) bool { return p.Role == plib.Identifying })
		if shown.Views = append([]plib.View{}, class.Views()...); shown.Family || request.Class != "" {
			shown.Properties = append(shown.Properties, class.Properties()...)
		}
		result.Classes = append(result.Classes, shown)
	}
	return result, nil
}

// SelectRequest is the request of SelectPart.
type SelectRequest struct {
	Target
	Class  string   `json:"class"`
	Values []string `json:"value,omitempty" doc:"each as d=5, or d=0.2in"`
	Fill   bool     `json:"fill,omitempty" doc:"take the first allowed value where one is missing or not allowed"`
}

// Selected is a part of a family.
type Selected struct {
	Source
	plib.Selection
}

func (s *snapshot) selectPart(ctx context.Context, request SelectRequest) (result Selected, err error) {
	catalogue, err := plib.Of(s.graph)
	if err != nil {
		return result, err
	}
	class, err := catalogue.Class(request.Class)
	if err == nil {
		result.Selection, err = class.Select(ctx, request.Values, request.Fill, s.stepBudget())
	}
	return result, err
}

// DrawRequest is the request of DrawPart.
type DrawRequest struct {
	SelectRequest
	plib.View
	Format string `json:"format,omitempty" doc:"stp, dxf, igs or svg"`
}

// Drawn is the result of DrawPart.
type Drawn struct {
	Selected
	View plib.View `json:"view"`
}

// A partner's program runs on this node, and so gets the budget of a partner.
const drawingSteps = 10_000_000

func (s *snapshot) draw(ctx context.Context, request DrawRequest) (Selected, *plib.Drawing, error) {
	selected, err := s.selectPart(ctx, request.SelectRequest)
	if err != nil {
		return selected, nil, err
	}
	catalogue, _ := plib.Of(s.graph) // it has just been read
	drawing, err := catalogue.Draw(ctx, selected.Selection, request.View, request.Format, drawingSteps)
	return selected, drawing, err
}

func (c *call) drawPart(ctx context.Context, request DrawRequest) (Drawn, error) {
	s, source, err := c.fetch(ctx, request.Target)
	if err != nil {
		return Drawn{}, err
	}
	selected, drawing, err := s.draw(ctx, request)
	if selected.Source = source; err != nil {
		return Drawn{}, err
	}
	return Drawn{selected, drawing.View}, drawing.Write(c.output, request.Format)
}

func (s *snapshot) solidOfSize(ctx context.Context, size []string) (*graph.Graph, error) {
	_, drawing, err := s.draw(ctx, DrawRequest{SelectRequest: SelectRequest{Class: size[0], Values: size[1:]}})
	if err != nil {
		return nil, err
	}
	return drawing.Graph(), nil
}

func (c *call) outlineOfSize(ctx context.Context, target Target, size []string) (outlined, error) {
	selected, err := selectSize.read(c, ctx, SelectRequest{Target: target, Class: size[0], Values: size[1:]})
	return outlineOfSelected(selected), err
}

func outlineOfSelected(s Selected) outlined {
	return outlined{Source: s.Source, Outline: &outline{Parts: []outlinePart{{Number: s.Name, Name: s.Class}}, Roots: []int{0}}}
}

// FoundParts is the result of SearchCatalogues.
type FoundParts struct {
	Results []Selected `json:"results"`
	More    bool       `json:"more,omitempty" doc:"a family has more matches than the limit"`
	Gaps    []Gap      `json:"gaps"`
}

const (
	defaultPartsFound = 20
	mostPartsFound    = 10_000
	searchSteps       = 50_000_000
)

var catalogueSurvey = defineSurvey("catalog-search", func(a *asker, ctx context.Context, q searchQuery) (found FoundParts, err error) {
	histories, err := a.histories(ctx)
	for _, h := range histories {
		if version, _ := h.version(""); len(version.Schemas) == 0 || express.SchemaName(version.Schemas[0]) != plib.SchemaName {
			continue
		}
		s, err := h.load(ctx, "")
		if err != nil {
			return found, err
		}
		catalogue, err := plib.Of(s.graph)
		if err != nil {
			return found, err
		}
		a.touch(h.Name, s.version.Number)
		parts, more, err := catalogue.Search(ctx, q.Text, min(max(q.Limit, 1), mostPartsFound), min(searchSteps, h.stepBudget()))
		if found.More = found.More || more; err != nil {
			return found, err
		}
		for _, part := range parts {
			found.Results = append(found.Results, Selected{h.sourceOf(s.version), part})
		}
	}
	return found, err
})

func (c *call) searchCatalogues(ctx context.Context, request SearchRequest) (FoundParts, error) {
	if err := plib.CheckQuery(request.Text); err != nil || request.Limit < 0 {
		return FoundParts{}, firstError(err, fault.Usage.Errorf("the limit is negative"))
	}
	answers, gaps, err := catalogueSurvey.ask(ctx, c, request.Scope, searchQuery{request.Text, cmp.Or(request.Limit, defaultPartsFound)})
	all := FoundParts{Results: []Selected{}, Gaps: gaps}
	for _, answer := range answers {
		for _, part := range answer.result.Results {
			part.Owner = answer.owner
			all.Results = append(all.Results, part)
		}
		all.More = all.More || answer.result.More
	}
	return all, err
}
