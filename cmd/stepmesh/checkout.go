package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() {
	register(groupHistory, checkoutCommand)
	register(groupHistory, checkinCommand)
	register(groupHistory, unlockCommand)
}

func describeLock(l *node.Lock) string {
	return fmt.Sprintf("checked out by %s until %s", l.Holder(), localTime(l.Expires))
}

func checkoutCommand(a *app) *cobra.Command {
	var request node.CheckoutRequest
	var output *string
	command := newCommand("checkout REF -o FILE", "Lock a model, and write it as a file to edit", func(args []string) error {
		request.Ref, request.Format = args[0], formatOf(*output)
		return download(a, node.Checkout, request, *output, func(c node.CheckedOut) {
			a.printf("Wrote %s from %s, %s.", *output, describeSource(c.Source), describeLock(&c.Lock))
		})
	})
	output = addOutputFlag(command)
	command.Flags().StringVar(&request.Expires, "expires", "7d", "how long the lock lasts, as a `DURATION` of at most 30d")
	return command
}

func checkinCommand(a *app) *cobra.Command {
	var request node.CheckinRequest
	command := newCommand("checkin REF FILE", "Import a checked-out file; a partner's goes to a proposal branch", func(args []string) error {
		request.Ref = args[0]
		return importFile(a, node.Checkin, &request, &request.StepFile, args[1])
	})
	addMessageFlag(command, &request.Message)
	addStepFileFlags(command, &request.StepFile)
	return command
}

func unlockCommand(a *app) *cobra.Command {
	return newCommand("unlock REF", "Give up a check-out, or as the owner break its lock", func(args []string) error {
		return callAndPrint(a, node.Unlock, node.Reference{Ref: args[0]}, func(r node.Reference) { a.printf("Unlocked %s.", r.Ref) })
	})
}
