package main

import (
	"strconv"

	"github.com/stepmesh/stepmesh/node"
)

// printMentions prints what the owner must judge before granting: whom the view names, and which hidden parts.
func (a *app) printMentions(e node.Effect) {
	const few = 10
	if len(e.People) > 0 {
		a.printf("  names the people %s", listed(quotedAll(e.People)))
	}
	if len(e.Organisations) > 0 {
		a.printf("  names the organisations %s", listed(quotedAll(e.Organisations)))
	}
	printed := e.Mentions[:min(few, len(e.Mentions))]
	for _, m := range printed {
		a.printf("  mentions the hidden %s in #%d %s: %q", m.Part, m.ID, m.Type, m.Text)
	}
	if rest := len(e.Mentions) - len(printed) + e.MoreMentions; rest > 0 {
		a.printf("  and %s of hidden parts", count(rest, "more mention"))
	}
}

// quotedAll quotes names, since they may hold commas.
func quotedAll(names []string) []string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = strconv.Quote(name)
	}
	return quoted
}
