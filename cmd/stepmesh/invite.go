package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() { register(groupMesh, inviteCommand) }

func inviteCommand(a *app) *cobra.Command {
	var request node.InviteRequest
	command := newCommand("invite NAME", "Make a code that admits the company NAME, once", func(args []string) error {
		request.Name = args[0]
		return callAndPrint(a, node.Invite, request, func(i node.Invitation) {
			a.printf("%s", i.Code)
			fmt.Fprintf(a.stderr, "Send this to %s in private, for 'stepmesh join CODE'. It expires at %s.\n", args[0], localTime(i.Expires))
		})
	})
	command.Flags().StringVar(&request.Expires, "expires", "7d", "how long the code works, as a `DURATION`")
	return command
}
