package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() {
	register(groupData, func(a *app) *cobra.Command {
		return searchCommand(a, node.Find, "find TEXT...", "Find parts across the mesh by number, name or description")
	})
	register(groupData, func(a *app) *cobra.Command {
		return searchCommand(a, node.WhereUsed, "where-used PART", "List the assemblies across the mesh that use a part, at any level")
	})
}

func searchCommand(a *app, op *node.Operation[node.SearchRequest, node.SearchResult], use, short string) *cobra.Command {
	var request node.SearchRequest
	command := newCommand(use, short, func(args []string) error {
		request.Text = strings.Join(args, " ")
		return callAndPrint(a, op, request, func(result node.SearchResult) {
			t := newTable("MODEL", "PART", "NAME", "DESCRIPTION", "THROUGH")
			for _, hit := range result.Results {
				t.add(qualified(hit.Owner, hit.Model), hit.Part, when(hit.Name != hit.Part, hit.Name), hit.Description, hit.Via)
			}
			a.printTable(t, "Nothing found.")
			a.warnOfGaps(result.Gaps)
		})
	})
	addScopeFlags(command, &request.Scope)
	return command
}
