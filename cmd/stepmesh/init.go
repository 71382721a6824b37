package main

import (
	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() { register(groupMesh, initCommand) }

func initCommand(a *app) *cobra.Command {
	return newCommand("init NAME", "Found a mesh, as the company NAME", func(args []string) error {
		return callAndPrint(a, node.Init, node.Company{Name: args[0]}, func(c node.Company) {
			a.printf("Founded a mesh as %s. Run 'stepmesh serve', then 'stepmesh invite' for each partner.", c.Name)
		})
	})
}
