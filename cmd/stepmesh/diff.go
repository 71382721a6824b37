package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() { register(groupHistory, diffCommand) }

func diffCommand(a *app) *cobra.Command {
	var request node.DiffRequest
	command := newCommand("diff REF REF", "Say which parts differ between two versions", func(args []string) error {
		request.From, request.To = args[0], args[1]
		return callAndPrint(a, node.Diff, request, a.printDiff)
	})
	command.Example = "  stepmesh diff acme/axle@1 acme/axle"
	command.Flags().BoolVar(&request.Instances, "instances", false, "also list the instances that differ")
	command.Flags().StringVar(&request.AsPartner, "as-partner", "", asPartnerUsage)
	return command
}

func (a *app) printDiff(d node.DiffResult) {
	t := newTable("PART", "CHANGE", "DETAIL")
	for _, change := range d.Parts {
		t.add(change.Part, change.Change, change.Detail)
	}
	a.printTable(t, "No part changed.")
	a.printf("%s → %s: %s added, %d changed, %d removed", describeSource(d.From), describeSource(d.To), count(d.Added, "instance"), d.Changed, d.Removed)
	for _, change := range d.Instances {
		for i, in := range []*node.Instance{change.Before, change.After} {
			if in != nil {
				fmt.Fprint(a.stdout, "-+"[i:i+1]+" ")
				_ = writeInstanceLine(a.stdout, *in) // as with every line for people
			}
		}
	}
}
