package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() {
	registerParent(groupMesh, "token", "Manage the tokens of the console and the HTTP API")
	register("token", createTokenCommand)
	register("token", listTokensCommand)
	register("token", func(a *app) *cobra.Command {
		return newCommand("revoke ID", "Revoke a token", func(args []string) error {
			return callAndPrint(a, node.RevokeToken, node.ByID{ID: args[0]}, func(t node.ByID) { a.printf("Revoked the token %s.", t.ID) })
		})
	})
}

func createTokenCommand(a *app) *cobra.Command {
	var request node.TokenRequest
	command := newCommand("create USER", "Make a token for a user", func(args []string) error {
		request.User = args[0]
		return callAndPrint(a, node.CreateToken, request, func(t node.Token) {
			a.printf("%s", t.Token)
			fmt.Fprintf(a.stderr, "This %s token, with the id %s, is shown only now. It expires at %s.\n", t.Role, t.ID, localTime(t.Expires))
		})
	})
	command.Flags().StringVar(&request.Role, "role", "reader", "the `ROLE`: reader, editor or admin")
	command.Flags().StringVar(&request.Expires, "expires", "30d", "how long it works, as a `DURATION`")
	return command
}

func listTokensCommand(a *app) *cobra.Command {
	return newCommand("list", "List the tokens", func([]string) error {
		return callAndPrint(a, node.Tokens, struct{}{}, func(tokens []node.Token) {
			t := newTable("ID", "USER", "ROLE", "EXPIRES")
			for _, token := range tokens {
				t.add(token.ID, token.User, token.Role, localTime(token.Expires))
			}
			a.printTable(t, "No tokens.")
		})
	})
}
