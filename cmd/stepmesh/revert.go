package main

import (
	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() { register(groupHistory, revertCommand) }

func revertCommand(a *app) *cobra.Command {
	var request node.RevertRequest
	command := newCommand("revert REF", "Make a new version with the content of an old one", func(args []string) error {
		request.Ref = args[0]
		return callAndPrint(a, node.Revert, request, a.printCommitted)
	})
	command.Flags().StringVar(&request.Branch, "branch", "", "the `BRANCH` that gets it (default main)")
	addMessageFlag(command, &request.Message)
	return command
}
