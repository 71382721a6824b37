package view

import (
	"fmt"
	"slices"

	"github.com/stepmesh/stepmesh/schemas/product"
)

// Explanation says why a partner sees an instance or not.
type Explanation struct {
	Visible bool   `json:"visible"`
	Rule    string `json:"rule" doc:"the flag of the grant that decides it"`
	Reason  string `json:"reason"`
}

// Explain tells the owner about the instance at an index of the version.
func (v *View) Explain(index int32) Explanation {
	level := "--level " + string(product.LevelFull)
	if v.rules.Level != "" {
		level = "--level " + string(v.rules.Level)
	}
	if v.fates == nil {
		return Explanation{true, level, "the whole model is granted"}
	}
	g := v.source.Graph
	part, _ := product.Of(g).Owner(index)
	switch fate := v.fates[index]; fate.Reason {
	case product.Kept:
		if seen, _ := v.Graph.Get(g.At(index).ID); seen != g.At(index) {
			if r, ok := v.ruleFor[index]; ok {
				level = r.String()
			}
			return Explanation{true, level, "it is shown with some of its values left out"}
		}
		return Explanation{true, level, "the level shows it, and no rule hides it"}
	case product.ByRule:
		return Explanation{false, v.ruleFor[index].String(), "the rule matches it"}
	case product.AboveLevel:
		return Explanation{false, level, "the level does not include it"}
	case product.GivesAway:
		return Explanation{false, v.partRule(part, product.Below), "it measures an assembly, and would give away a hidden part of that by subtraction"}
	case product.NeedsHidden:
		cause := fate.Cause
		for v.fates[cause].Reason == product.NeedsHidden {
			cause = v.fates[cause].Cause
		}
		reason := "it cannot do without #%d, which is hidden"
		if !slices.Contains(g.Uses(index), fate.Cause) {
			reason = "it describes or belongs to #%d, which is hidden in whole or in part"
		}
		return Explanation{false, v.Explain(cause).Rule, fmt.Sprintf(reason, g.At(fate.Cause).ID)}
	}
	if rule := v.partRule(part, product.Above); rule != "" && !v.showsInside(part) {
		return Explanation{false, rule, "it belongs to " + part.Label()}
	}
	if cause, ok := v.hiddenUser(index); ok {
		return Explanation{false, v.Explain(cause).Rule, fmt.Sprintf("only hidden instances use it, such as #%d", g.At(cause).ID)}
	}
	return Explanation{false, level, "it cannot be placed in a part that is shown, so a partial view leaves it out"}
}

func (v *View) showsInside(part *product.Part) bool {
	index, _ := v.source.Graph.Index(part.ID)
	return v.fates[index].Reason == product.Kept && v.ruleFor[index].kind != blackBox
}

// partRule returns a rule that hides one of a part's relatives, or else one that selects other parts.
func (v *View) partRule(part *product.Part, relatives func(...*product.Part) map[*product.Part]bool) string {
	if part == nil {
		return ""
	}
	related, found := relatives(part), ""
	for _, other := range product.Of(v.source.Graph).Parts {
		index, _ := v.source.Graph.Index(other.ID)
		if r, ok := v.ruleFor[index]; ok && related[other] && r.kind != onlyPart && r.kind != hideAttribute {
			return r.String()
		} else if r.kind == onlyPart {
			found = r.String()
		}
	}
	return found
}

// hiddenUser returns the nearest instance above one that is hidden for a reason of its own.
func (v *View) hiddenUser(index int32) (int32, bool) {
	seen := map[int32]bool{index: true}
	for queue := []int32{index}; len(queue) > 0; queue = queue[1:] {
		for _, user := range v.source.Graph.Users(queue[0]) {
			if reason := v.fates[user].Reason; reason == product.ByRule || reason == product.AboveLevel || reason == product.GivesAway ||
				reason == product.NeedsHidden && v.rootCause(user) == product.ByRule {
				return user, true
			} else if !seen[user] && reason != product.Kept {
				seen[user], queue = true, append(queue, user)
			}
		}
	}
	return 0, false
}

func (v *View) rootCause(index int32) product.Reason {
	for v.fates[index].Reason == product.NeedsHidden {
		index = v.fates[index].Cause
	}
	return v.fates[index].Reason
}
