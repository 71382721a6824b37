package api

import (
	"github.com/stepmesh/stepmesh/schemas/plib"
)

// Authored names a file that a user wrote, and the model that it becomes. Supply the file by WithFiles.
type Authored struct {
	File    string `json:"file"`
	Model   string `json:"model,omitempty" doc:"the file's name without its extension by default"`
	Branch  string `json:"branch,omitempty"`
	Message string `json:"message,omitempty"`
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

// FoundParts is the result of SearchCatalogues.
type FoundParts struct {
	Results []Selected `json:"results"`
	More    bool       `json:"more,omitempty" doc:"a family has more matches than the limit"`
	Gaps    []Gap      `json:"gaps"`
}
