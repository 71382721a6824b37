package main

import (
	"strconv"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() {
	registerParent(groupHistory, "webhook", "Post events to URLs")
	register("webhook", addWebhookCommand)
	register("webhook", listWebhooksCommand)
	register("webhook", func(a *app) *cobra.Command {
		return newCommand("remove ID", "Remove a webhook", func(args []string) error {
			return callAndPrint(a, node.RemoveWebhook, node.ByID{ID: args[0]}, func(w node.ByID) { a.printf("Removed the webhook %s.", w.ID) })
		})
	})
}

func addWebhookCommand(a *app) *cobra.Command {
	var request node.WebhookRequest
	command := newCommand("add URL", "Post each event to a URL while the node serves", func(args []string) error {
		request.URL = args[0]
		return callAndPrint(a, node.AddWebhook, request, func(w node.Webhook) {
			a.printf("Added the webhook %s. Its signatures use this secret, which is shown only now:\n%s", w.ID, w.Secret)
		})
	})
	addEventFlags(command, &request.EventFilter, &request.Since)
	command.Flags().StringVar(&request.Owner, "owner", "", "only events of the company `NAME`")
	return command
}

func listWebhooksCommand(a *app) *cobra.Command {
	return newCommand("list", "List the webhooks, and their failures", func([]string) error {
		return callAndPrint(a, node.Webhooks, struct{}{}, func(hooks []node.Webhook) {
			t := newTable("ID", "URL", "DELIVERED", "FAILURES", "NEXT TRY", "LAST ERROR")
			for _, w := range hooks {
				t.add(w.ID, w.URL, strconv.Itoa(w.Delivered), strconv.Itoa(w.Failures), localTime(w.NextTry), w.LastError)
				if w.Skips > 0 {
					a.warn("the webhook " + w.ID + " has skipped events that 'stepmesh gc' dropped before they were delivered")
				}
			}
			a.printTable(t, "No webhooks.")
		})
	})
}
