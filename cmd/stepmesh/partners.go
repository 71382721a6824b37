package main

import (
	"cmp"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() {
	register(groupMesh, partnersCommand)
	register("partners", removePartnerCommand)
	register("partners", limitCommand)
}

func partnersCommand(a *app) *cobra.Command {
	return newCommand("partners", "List the other members of the mesh", func([]string) error {
		return callAndPrint(a, node.Partners, struct{}{}, func(partners []node.Partner) {
			t := newTable("NAME", "STATE", "ID")
			for _, p := range partners {
				t.add(p.Name, cmp.Or(when(p.Online, "online"), "offline"), p.ID)
			}
			a.printTable(t, "No partners yet. The founder admits them with 'stepmesh invite'.")
		})
	})
}

func removePartnerCommand(a *app) *cobra.Command {
	return newCommand("remove NAME", "Remove a partner, and end its grants", func(args []string) error {
		return callAndPrint(a, node.RemovePartner, node.Company{Name: args[0]}, func(r node.Removal) {
			a.printf("Removed %s %s.", r.Name, cmp.Or(when(r.FromMesh, "from the mesh"), "as your partner; only the founder can remove it from the mesh"))
		})
	})
}

func limitCommand(a *app) *cobra.Command {
	var request node.LimitsRequest
	command := newCommand("limit NAME", "Show or change what a partner may ask of this node", func(args []string) error {
		request.Name = args[0]
		return callAndPrint(a, node.SetLimits, request, func(l node.Limits) {
			a.printf("%s: %s a second, %d at once, answers of %s, %s for the expressions of one", args[0], count(l.Rate, "request"),
				l.Concurrency, humanize.IBytes(uint64(l.ResultBytes)), count(l.Steps, "step"))
		})
	})
	command.Flags().IntVar(&request.Rate, "rate", 0, "`N` requests a second")
	command.Flags().IntVar(&request.Concurrency, "concurrency", 0, "`N` requests at once")
	command.Flags().IntVar(&request.ResultBytes, "result-bytes", 0, "`N` bytes in one answer")
	command.Flags().IntVar(&request.Steps, "steps", 0, "`N` steps for the expressions of one request")
	return command
}
