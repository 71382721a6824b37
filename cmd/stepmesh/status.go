package main

import (
	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() { register(groupMesh, statusCommand) }

func statusCommand(a *app) *cobra.Command {
	return newCommand("status", "Say what is wrong with this node, and what to do", func([]string) error {
		faulty := func(status node.StatusResult) bool { return len(status.Problems) > 0 }
		return callAndJudge(a, node.Status, struct{}{}, faulty, a.printStatus)
	})
}

func (a *app) printStatus(status node.StatusResult) {
	serving := "serving"
	if !status.Serving {
		serving = "not serving"
	}
	switch {
	case status.Company == "":
		a.printf("This node is in no mesh, and is %s.", serving)
	case status.Connected:
		a.printf("%s is %s, and reaches its broker at %s.", status.Company, serving, status.Broker)
	default:
		a.printf("%s is %s, and does not reach a broker.", status.Company, serving)
	}
	for _, problem := range status.Problems {
		a.printf("problem: %s", problem)
	}
	if len(status.Problems) == 0 {
		a.printf("No problems.")
	}
}
