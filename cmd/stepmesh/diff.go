package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
	"github.com/stepmesh/stepmesh/sdai/part21"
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
	command.Flags().BoolVar(&request.All, "all", false, "also list the parts that were only rewritten")
	command.Flags().StringVar(&request.AsPartner, "as-partner", "", asPartnerUsage)
	return command
}

func (a *app) printPartChanges(changes []node.PartChange) {
	ids := map[string]part21.ID{} // 0 where several parts have one number
	for _, change := range changes {
		if id, known := ids[change.Part]; !known {
			ids[change.Part] = change.ID
		} else if id != change.ID {
			ids[change.Part] = 0
		}
	}
	t := newTable("PART", "CHANGE", "DETAIL")
	for _, change := range changes {
		name := change.Part
		if ids[name] != change.ID {
			name += fmt.Sprintf(" #%d", change.ID)
		}
		t.add(name, change.Change, change.Detail)
	}
	a.printTable(t, "No part changed.")
}

func (a *app) printDiff(d node.DiffResult) {
	a.printPartChanges(d.Parts)
	if d.Rewritten > 0 {
		a.printf("Only rewritten, with no change: %s", count(d.Rewritten, "part"))
	}
	for _, note := range d.Kept {
		a.printf("Kept: %s", note)
	}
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
