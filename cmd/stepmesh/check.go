package main

import (
	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() { register(groupCare, checkCommand) }

func checkCommand(a *app) *cobra.Command {
	var request node.CheckRequest
	command := newCommand("check", "Verify every hash and signature", func([]string) error {
		faulty := func(result node.CheckResult) bool { return len(result.Problems) > 0 }
		return callAndJudge(a, node.Check, request, faulty, func(result node.CheckResult) {
			for _, problem := range result.Problems {
				a.printf("%s", problem)
			}
			a.printf("Checked %s and %s: %s.", count(result.Versions, "version"), count(result.Blobs, "blob"), count(len(result.Problems), "problem"))
			if result.Audit.Entries > 0 {
				a.printf("The audit record ends at entry %d, with the hash %s.", result.Audit.Entries, result.Audit.Hash)
			}
		})
	})
	command.Flags().StringVar(&request.AuditHash, "audit-hash", "", "a `HASH` from an earlier check, which the audit record must still have")
	return command
}
