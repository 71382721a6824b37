package main

import (
	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() {
	register(groupHistory, func(a *app) *cobra.Command {
		return nameCommand(a, node.NewBranch, "branch MODEL NAME", "Start a branch, for an alternative", "The branch %s starts at %s@%d.")
	})
	register(groupHistory, func(a *app) *cobra.Command {
		return nameCommand(a, node.Release, "release REF NAME", "Freeze a version, and name it", "The release %s is %s@%d.")
	})
}

func nameCommand(a *app, op *node.Operation[node.NameRequest, node.Named], use, short, done string) *cobra.Command {
	return newCommand(use, short, func(args []string) error {
		return callAndPrint(a, op, node.NameRequest{Reference: node.Reference{Ref: args[0]}, Name: args[1]},
			func(n node.Named) { a.printf(done, n.Name, n.Model, n.Version) })
	})
}
