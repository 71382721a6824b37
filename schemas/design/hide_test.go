package design

import (
	"slices"
	"strings"
	"testing"
)

func TestAHiddenValueTakesItsBoundsAndThoseOfWhatFollowsFromIt(t *testing.T) {
	g := must(define(`object: tool
prototypes:
  tool:
    attributes:
      total: {formula: blade.weight, share: true, max: 90}
    parts: {blade: blade}
    weak: {light: blade.density < 8}
  blade:
    attributes:
      density: {default: 7.85, min: 7.84, max: 7.86}
      volume: {default: 2, values: [1, 2]}
      weight: {formula: density * volume, max: 15.8}
`)).Design().Graph()
	for path, want := range map[string]string{
		"density":       "density_max density_min light weight_max",
		"blade.density": "density_max density_min light weight_max",
		"volume":        "volume_values weight_max",
		"total":         "total_max",
		"colour":        "",
	} {
		var rules []string
		for _, index := range PropertyIndexes(g, path) {
			if g.At(index).Type() == "DESIGN_RULE" {
				rules = append(rules, g.At(index).Param(0).Text())
			}
		}
		slices.Sort(rules)
		if got := strings.Join(rules, " "); got != want {
			t.Errorf("%s takes the rules %q, want %q", path, got, want)
		}
	}
}
