package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() { register(groupAccess, explainCommand) }

func explainCommand(a *app) *cobra.Command {
	return newCommand("explain PARTNER REF ID", "Name the rule that shows or hides an instance", func(args []string) error {
		id, err := parseID(args[2])
		if err != nil {
			return err
		}
		return callAndPrint(a, node.Explain, node.ExplainRequest{Partner: args[0], Ref: args[1], ID: id}, func(e node.Explanation) {
			a.printf("#%d is %s %s (%s): %s.", id, cmp.Or(when(e.Visible, "shown to"), "hidden from"), args[0], e.Rule, e.Reason)
		})
	})
}
