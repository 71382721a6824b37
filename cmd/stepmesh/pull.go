package main

import (
	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() {
	register(groupHistory, pullCommand)
	register(groupHistory, followCommand)
	register(groupHistory, unfollowCommand)
}

func pullCommand(a *app) *cobra.Command {
	var request node.PullRequest
	command := newCommand("pull REF", "Store a copy of a partner's model; only what changed travels", func(args []string) error {
		request.Ref = args[0]
		return callAndPrint(a, node.Pull, request, a.printPulled)
	})
	command.Flags().BoolVar(&request.Force, "force", false, "replace a copy that has versions which the owner has lost")
	return command
}

func (a *app) printPulled(p node.Pulled) {
	if p.Unchanged {
		a.printf("The copy of %s is current.", describeSource(p.Source))
	} else if p.Version > 0 {
		a.printf("Pulled %s%s: %s in %s", describeSource(p.Source), when(p.Partial, " (partial view)"), count(p.Instances, "instance"), humanize.Bytes(uint64(p.Bytes)))
	}
}

func followCommand(a *app) *cobra.Command {
	return newCommand("follow REF", "Pull a partner's model, and keep the copy current while the node serves", func(args []string) error {
		return callAndPrint(a, node.Follow, node.Reference{Ref: args[0]}, func(p node.Pulled) {
			a.printPulled(p)
			a.printf("Following %s.", args[0])
		})
	})
}

func unfollowCommand(a *app) *cobra.Command {
	return newCommand("unfollow REF", "Stop keeping a copy current", func(args []string) error {
		return callAndPrint(a, node.Unfollow, node.Reference{Ref: args[0]}, func(r node.Reference) { a.printf("No longer following %s. The copy stays.", r.Ref) })
	})
}
