package main

import (
	"strconv"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() { register(groupAccess, approveCommand) }

func approveCommand(a *app) *cobra.Command {
	var request node.ApproveRequest
	command := newCommand("approve PARTNER MODEL", "Serve a version that is held back from a partner", func(args []string) error {
		request.Partner, request.Model = args[0], args[1]
		return callAndPrint(a, node.Approve, request, a.printNews)
	})
	command.Long = `Serve the version that is held back from a partner. What its view shows is no secret from then on.
Write MODEL@N to approve the version that you looked at, and none that came since.`
	command.Example = "  stepmesh approve carmaker axle --dry-run\n  stepmesh approve carmaker axle@7"
	command.Flags().BoolVar(&request.DryRun, "dry-run", false, "show what the partner would newly see, and change nothing")
	command.Flags().StringArrayVar(&request.Parts, "part", nil, "also show this `PART`, which stays hidden only because a rule once hid it")
	return command
}

func (a *app) printNews(news node.News) {
	if news.Added+news.Changed+news.Removed == 0 && len(news.Doubts) == 0 {
		a.printf("%s sees no change in %s@%d.", news.Partner, news.Model, news.Version)
		return
	}
	verb := "now sees"
	if news.DryRun {
		verb = "would see"
	}
	a.printf("%s %s %s@%d: %s added, %d changed, %d removed",
		news.Partner, verb, news.Model, news.Version, count(news.Added, "instance"), news.Changed, news.Removed)
	for _, doubt := range news.Doubts {
		a.printf("  %-7s %s", "doubt", doubt)
	}
	if len(news.Changes) > 0 {
		a.printPartChanges(news.Changes)
	}
	if len(news.Texts) > 0 {
		a.printf("New texts:")
	}
	for _, text := range news.Texts {
		a.printf("  %s", strconv.Quote(text))
	}
}
