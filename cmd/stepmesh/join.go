package main

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() { register(groupMesh, joinCommand) }

func joinCommand(a *app) *cobra.Command {
	var request node.JoinRequest
	command := newCommand("join CODE", "Join a mesh with an invite", func(args []string) error {
		request.Code = args[0]
		return callAndPrint(a, node.Join, request, func(c node.Company) { a.printf("Joined the mesh as %s.", c.Name) })
	})
	addBrokerFlags(command, &request.Broker)
	return command
}

func addBrokerFlags(command *cobra.Command, broker *node.BrokerOptions) {
	// Checking comes later, because the error of a flag repeats its value, and this one may hold a password.
	command.Flags().Func("broker", "the `URLS` of NATS servers to use, separated by commas; wss:// goes through HTTPS_PROXY",
		func(text string) error {
			broker.URLs = append(broker.URLs, strings.FieldsFunc(text, func(c rune) bool { return c == ',' })...)
			return nil
		})
	file := func(name, usage string, path *string) {
		command.Flags().Func(name, usage, func(text string) (err error) {
			if *path, err = filepath.Abs(text); err == nil { // it is remembered, and used from other folders
				_, err = os.Stat(*path)
			}
			return err
		})
	}
	file("broker-creds", "a NATS credentials `FILE`", &broker.Credentials)
	file("broker-ca", "a `FILE` of the certificates that the broker's must chain to", &broker.CA)
	file("broker-cert", "this node's TLS certificate `FILE`", &broker.Certificate)
	file("broker-key", "the key `FILE` of that certificate", &broker.Key)
}
