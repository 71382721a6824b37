package main

import (
	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() {
	registerParent(groupMesh, "keys", "Manage this node's keys")
	register("keys", func(a *app) *cobra.Command {
		return newCommand("rotate", "Replace this node's keys; grants and history stay", func([]string) error {
			return callAndPrint(a, node.RotateKeys, struct{}{}, func(k node.Keys) { a.printf("The new keys have the fingerprint %s.", k.Fingerprint) })
		})
	})
}
