package main

import (
	"strconv"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() {
	register(groupCare, removeCommand)
	register(groupCare, gcCommand)
	register(groupCare, configCommand)
}

func removeCommand(a *app) *cobra.Command {
	return newCommand("remove REF", "Delete a model, one version, or a pulled copy", func(args []string) error {
		return callAndPrint(a, node.Remove, node.Reference{Ref: args[0]}, func(r node.Removed) {
			a.printf("Removed %s (%s). Run 'stepmesh gc' to erase the bytes.", r.Ref, count(r.Versions, "version"))
		})
	})
}

func gcCommand(a *app) *cobra.Command {
	return newCommand("gc", "Erase what is no longer used", func([]string) error {
		return callAndPrint(a, node.GC, struct{}{}, func(c node.Collected) {
			a.printf("Erased %s. The store took %s, and now takes %s.", count(c.Blobs, "blob"), humanize.Bytes(uint64(c.BytesBefore)), humanize.Bytes(uint64(c.BytesAfter)))
		})
	})
}

func configCommand(a *app) *cobra.Command {
	var settings node.Settings
	command := newCommand("config", "Show or change what gc drops", func([]string) error {
		return callAndPrint(a, node.Configure, settings, func(s node.Settings) {
			a.printf("keep-originals   %d\nkeep-event-days  %d", *s.KeepOriginals, *s.KeepEventDays)
		})
	})
	setting := func(name, usage string, value **int) {
		command.Flags().Func(name, usage+"; -1 keeps all", func(text string) error {
			n, err := strconv.Atoi(text)
			*value = &n
			return err
		})
	}
	setting("keep-originals", "keep the imported files of each model's newest `N` versions", &settings.KeepOriginals)
	setting("keep-event-days", "keep events for `N` days", &settings.KeepEventDays)
	return command
}
