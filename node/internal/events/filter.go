package events

import (
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
)

// CheckFilter refuses a filter that names an unknown kind.
func CheckFilter(f api.EventFilter) error {
	for _, kind := range f.Kinds {
		if !slices.Contains(api.EventKinds, kind) {
			return fault.Usage.Errorf("there is no kind of event %q: the kinds are %s", kind, strings.Join(api.EventKinds, ", "))
		}
	}
	return nil
}

// Selects reports whether an event passes a filter.
func Selects(f api.EventFilter, d api.EventData) bool {
	return (f.Model == "" || f.Model == d.Model) && (len(f.Kinds) == 0 || slices.Contains(f.Kinds, d.Kind)) &&
		(f.Part == "" || d.MoreParts > 0 || slices.Contains(d.Parts, f.Part))
}
