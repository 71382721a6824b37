package ledger

import (
	"slices"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/security/view"
)

type kind string

const (
	onlyPart      kind = "--part"
	hidePart      kind = "--hide-part"
	blackBox      kind = "--black-box"
	hideType      kind = "--hide-type"
	hideAttribute kind = "--hide-attribute"
	hideMatches   kind = "--hide-where" // and --hide-property
	hideID        kind = "--hide"
	hideNewParts  kind = "--new-parts hide"
)

// rule is one flag of a grant.
type rule struct {
	kind  kind
	flag  string
	alone view.Rules // with no other rule
}

// key names the rule's entry. All the --part rules have one, since together they hide what none of them selects.
func (r rule) key() string {
	if r.kind == onlyPart {
		return string(onlyPart)
	}
	return r.flag
}

func (r rule) namesInstances() bool { return r.kind == hideType || r.remembersInstances() }

// remembersInstances reports whether the rule can lose sight of an instance that keeps its id.
func (r rule) remembersInstances() bool { return r.kind == hideMatches || r.kind == hideID }

func rulesOf(terms api.Terms) (all []rule) {
	add := func(k kind, alone view.Rules) { all = append(all, rule{k, alone.Flags()[0], alone}) }
	each := func(k kind, texts []string, alone func(one []string) view.Rules) {
		for _, text := range texts {
			add(k, alone([]string{text}))
		}
	}
	each(onlyPart, terms.Parts, func(one []string) view.Rules { return view.Rules{Parts: one} })
	each(hidePart, terms.HideParts, func(one []string) view.Rules { return view.Rules{HideParts: one} })
	each(blackBox, terms.BlackBoxes, func(one []string) view.Rules { return view.Rules{BlackBoxes: one} })
	each(hideType, terms.HideTypes, func(one []string) view.Rules { return view.Rules{HideTypes: one} })
	each(hideAttribute, terms.HideAttributes, func(one []string) view.Rules { return view.Rules{HideAttributes: one} })
	each(hideMatches, terms.HideWhere, func(one []string) view.Rules { return view.Rules{HideWhere: one} })
	each(hideMatches, terms.HideProperties, func(one []string) view.Rules { return view.Rules{HideProperties: one} })
	for _, id := range terms.Hide {
		add(hideID, view.Rules{Hide: []part21.ID{id}})
	}
	if terms.NewParts == api.HideNewParts {
		all = append(all, rule{kind: hideNewParts, flag: string(hideNewParts)})
	}
	return all
}

// HidesAllOf reports whether some terms hide at least what others do, in any version.
func HidesAllOf(terms, others api.Terms) bool {
	levels := []product.Level{product.LevelShape, product.LevelStructure} // the full level comes before both
	if slices.Index(levels, terms.Level) < slices.Index(levels, others.Level) {
		return false
	}
	selectsMore := len(terms.Parts) == 0 || slices.ContainsFunc(terms.Parts, func(part string) bool { return !slices.Contains(others.Parts, part) })
	if len(others.Parts) > 0 && selectsMore {
		return false
	}
	own := rulesOf(terms)
	return !slices.ContainsFunc(rulesOf(others), func(r rule) bool {
		return r.kind != onlyPart && !slices.ContainsFunc(own, func(kept rule) bool { return kept.flag == r.flag })
	})
}
