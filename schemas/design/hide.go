package design

import (
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/schemas/internal/stepdata"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// PropertyIndexes returns the instances that give away the attribute with a path, or every attribute with a name. Its
// default and its formula are among them, so that a reader never computes with the wrong value. So are the bounds and
// rules that read it, or read a value that is computed from it and not shared.
func PropertyIndexes(g *graph.Graph, path string) (indexes []int32) {
	if !Is(g) {
		return nil
	}
	add := func(r stepdata.Record) {
		if index, ok := g.Index(r.ID); ok {
			indexes = append(indexes, index)
		}
	}
	path = strings.ToLower(path)
	name := lastName(path)
	isMeant := func(other string) bool { return other == path || name == path && lastName(other) == name }
	m := &Object{} // of a design that cannot be worked out, only the names are known
	if d, err := Of(g); err == nil {
		if whole, err := d.Instantiate(nil); err == nil {
			m = whole
		}
		if name != path && m.cells[path] == nil {
			return nil
		}
	}
	for _, a := range stepdata.All(g, Schema(), "assignment") {
		if isMeant(a.Text("path")) {
			add(a)
		}
	}
	for _, a := range stepdata.All(g, Schema(), "attribute") {
		if a.Text("name") == name {
			add(a.Follow("source"))
		}
	}
	if len(indexes) == 0 {
		return nil
	}
	telling := m.rulesThatFollowFrom(isMeant)
	for _, r := range stepdata.All(g, Schema(), "design_rule") {
		if telling[ruleKey{r.Text("name"), r.Text("condition")}] || mayRead(r.Text("condition"), name) {
			add(r)
		}
	}
	return indexes
}

func lastName(path string) string { return path[strings.LastIndex(path, ".")+1:] }

// mayRead reports whether a condition reads an attribute of a name. It goes by the name alone, since a prototype that
// no object has yet can state the same bounds.
func mayRead(condition, name string) bool {
	formula, err := express.ParseFormula(condition)
	return err != nil || slices.ContainsFunc(formula.Names, func(path string) bool { return lastName(path) == name })
}

type ruleKey struct{ name, condition string }

// rulesThatFollowFrom returns the rules that read some attributes, or what is computed from them and not shared.
func (m *Object) rulesThatFollowFrom(isMeant func(path string) bool) map[ruleKey]bool {
	var queue []*cell
	for path, c := range m.cells {
		if isMeant(path) {
			queue = append(queue, c)
		}
	}
	rules, seen := map[ruleKey]bool{}, map[*cell]bool{}
	for ; len(queue) > 0; queue = queue[1:] {
		for _, user := range queue[0].users {
			if user.rule != nil {
				rules[ruleKey{user.rule.name, user.rule.condition.Text}] = true
			} else if !seen[user] && !user.attribute.shared {
				seen[user] = true
				queue = append(queue, user)
			}
		}
	}
	return rules
}
