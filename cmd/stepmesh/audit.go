package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() { register(groupAccess, auditCommand) }

func auditCommand(a *app) *cobra.Command {
	var request node.AuditRequest
	command := newCommand("audit", "List who read or was refused what, and the changes to rights", func([]string) error {
		return callAndPrint(a, node.Audit, request, func(entries []node.AuditEntry) {
			t := newTable("TIME", "ACTION", "PARTNER", "USER", "OPERATION", "MODEL", "DETAIL")
			for _, e := range entries {
				t.add(localTime(e.Time), string(e.Action), e.Partner, e.User, e.Operation, e.Model+when(e.Version > 0, fmt.Sprintf("@%d", e.Version)), e.Detail)
			}
			a.printTable(t, "No entries.")
		})
	})
	command.Flags().StringVar(&request.Partner, "partner", "", "only entries about the partner `NAME`")
	command.Flags().StringVar(&request.Model, "model", "", "only entries about this `MODEL`")
	command.Flags().StringVar(&request.Action, "action", "", "only this `ACTION`, such as read, refused or grant")
	command.Flags().StringVar(&request.Since, "since", "", "from a `TIME`: a date, or how long ago, such as 7d")
	command.Flags().StringVar(&request.Until, "until", "", "up to a `TIME`")
	command.Flags().IntVar(&request.Limit, "limit", 0, "only the newest `N`")
	return command
}
