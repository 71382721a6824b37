package main

import (
	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() { register(groupHistory, mergeCommand) }

func mergeCommand(a *app) *cobra.Command {
	var request node.MergeRequest
	command := newCommand("merge MODEL BRANCH", "Bring a branch's changes into main", func(args []string) error {
		request.Model, request.Branch = args[0], args[1]
		faulty := func(result node.MergeResult) bool { return len(result.Conflicts) > 0 }
		return callAndJudge(a, node.Merge, request, faulty, func(result node.MergeResult) {
			if result.Committed != nil {
				a.printMerged(result)
				return
			}
			t := newTable("CONFLICT", "REASON")
			for _, conflict := range result.Conflicts {
				t.add(conflict.Part, conflict.Reason)
			}
			a.printTable(t, "")
			a.printf("Nothing was merged. Settle each with --ours PART or --theirs PART.")
		})
	})
	command.Flags().StringArrayVar(&request.Ours, "ours", nil, "keep this `PART` as main has it")
	command.Flags().StringArrayVar(&request.Theirs, "theirs", nil, "take this `PART` from the branch")
	command.Flags().BoolVar(&request.DryRun, "dry-run", false, "show what each partner would newly see, and change nothing")
	addMessageFlag(command, &request.Message)
	return command
}

func (a *app) printMerged(result node.MergeResult) {
	a.printCommitted(*result.Committed)
	for _, news := range result.Partners {
		news.DryRun = result.DryRun || len(news.Doubts) > 0
		a.printNews(news)
	}
	if result.DryRun {
		a.printf("Nothing was merged.")
	}
}
