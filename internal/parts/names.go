package parts

import (
	"regexp"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/shapes"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

var (
	wrapperName = regexp.MustCompile(`^((SOLID|COMPOUND|SHELL|COMPSOLID|FACE)[ _]?(\(\d+\)|\d*)|Open CASCADE STEP translator .*)$`)
	counterName = regexp.MustCompile(`(?i)^(NAUO\d*|=>.*|[\d:. ]*|none|unknown|next assembly relationship)$`)
	// counterSuffix is what exporters add to a part's name to name its occurrences.
	counterSuffix = regexp.MustCompile(`^[ _.:<(-]*\d*[>)]?$`)
	// versionSuffix is what CAD systems add to a name each time that it is saved or copied.
	versionSuffix = regexp.MustCompile(`(?i)([ _-]+(v|rev\.? ?)\d+(\.\d+)*| \(\d+\))+$`)
)

// IsGeneratedNumber reports whether a part's number is one that an exporter made up for a body.
func IsGeneratedNumber(number string) bool { return wrapperName.MatchString(number) }

// isWrapper reports whether a part is only a body of its assembly, which an exporter wrapped in a product.
func isWrapper(part *product.Part) bool {
	if len(part.Parents) == 0 {
		return false
	}
	return IsGeneratedNumber(part.Number) || len(part.Children) == 0 && part.Number == part.Parents[0].Parent.Number
}

// givenName returns an occurrence's name, or "" if an exporter made it up.
func givenName(o *product.Occurrence) string {
	name := strings.TrimSpace(o.Name)
	if counterName.MatchString(name) || IsGeneratedNumber(name) {
		return ""
	}
	for _, stem := range []string{o.Child.Number, o.Child.Name} {
		if rest, ok := strings.CutPrefix(name, stem); ok && stem != "" && counterSuffix.MatchString(rest) {
			return ""
		}
	}
	return name
}

// maxFolded bounds the pieces of a form with its wrapped bodies, since each may be placed any number of times.
const maxFolded = 200_000

// folder adds to the forms of a model's parts those of their wrapped bodies.
type folder struct {
	model *shapes.Model
	folds func(*product.Part) bool
	forms map[*product.Part]*shapes.Form
}

func newFolder(g *graph.Graph, folds func(*product.Part) bool) *folder {
	return &folder{model: shapes.Of(g), folds: folds, forms: map[*product.Part]*shapes.Form{}}
}

func (f *folder) hasBodies(part *product.Part) bool {
	return slices.ContainsFunc(part.Children, func(o *product.Occurrence) bool { return f.folds(o.Child) })
}

func (f *folder) form(part *product.Part) *shapes.Form {
	if known := f.forms[part]; known != nil {
		return known
	}
	own := f.model.Form(part)
	f.forms[part] = own // for an assembly that holds itself
	if !f.hasBodies(part) {
		return own
	}
	var bodies []shapes.Body
	pieces := 0
	for i, at := range f.model.Placements(part) {
		if child := part.Children[i].Child; f.folds(child) {
			bodies = append(bodies, shapes.Body{Form: f.form(child), At: at})
			pieces += f.form(child).Len()
		}
	}
	if pieces <= maxFolded {
		f.forms[part] = own.With(bodies)
	}
	return f.forms[part]
}
