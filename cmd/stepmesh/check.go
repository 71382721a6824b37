package main

import (
	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() { register(groupCare, checkCommand) }

// checkReport is what check prints. After a repair, the problems are those of the repaired store.
type checkReport struct {
	node.CheckResult
	Repair *node.Repaired `json:"repair,omitempty"`
}

func checkCommand(a *app) *cobra.Command {
	var request node.CheckRequest
	var repair bool
	command := newCommand("check", "Verify every hash and signature", func([]string) (err error) {
		var report checkReport
		report.CheckResult, err = call(a, node.Check, request)
		if repair && (err != nil || len(report.Problems) > 0) && a.ctx.Err() == nil {
			report, err = repairAndCheck(a, request)
		}
		if err != nil {
			return err
		}
		return failIf(len(report.Problems) > 0, printResult(a, report, func(report checkReport) { printCheck(a, report) }))
	})
	command.Flags().StringVar(&request.AuditHash, "audit-hash", "", "a `HASH` from an earlier check, which the audit record must still have")
	command.Flags().BoolVar(&repair, "repair", false, "if it is damaged, keep what is sound, and drop the rights that are in doubt")
	return command
}

func repairAndCheck(a *app, request node.CheckRequest) (report checkReport, err error) {
	dir, err := a.dir()
	if err != nil {
		return report, err
	}
	_ = a.close() // a damaged store may not close cleanly, and lets go of the directory all the same
	repaired, err := node.Repair(dir)
	if err != nil {
		return report, err
	}
	report.Repair = &repaired
	report.CheckResult, err = call(a, node.Check, request)
	return report, err
}

func printCheck(a *app, report checkReport) {
	if report.Repair != nil {
		for _, note := range report.Repair.Notes {
			a.printf("%s", note)
		}
		a.printf("Repaired the store. The damaged one is in %s: delete that once you need nothing of it.", report.Repair.Original)
	}
	for _, problem := range report.Problems {
		a.printf("%s", problem)
	}
	a.printf("Checked %s and %s: %s.",
		count(report.Versions, "version"), count(report.Blobs, "blob"), count(len(report.Problems), "problem"))
	if report.Audit.Entries > 0 {
		a.printf("The audit record ends at entry %d, with the hash %s.", report.Audit.Entries, report.Audit.Hash)
	}
}
