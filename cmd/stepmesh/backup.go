package main

import (
	"fmt"
	"io"
	"os"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() {
	register(groupCare, backupCommand)
	register(groupCare, restoreCommand)
}

func backupCommand(a *app) *cobra.Command {
	var output *string
	command := newCommand("backup -o FILE", "Write one snapshot of the node, its private keys included", func([]string) error {
		var written node.Written
		err := a.writeOutput(*output, true, func(w io.Writer) (err error) {
			written, err = call(a, node.Backup, struct{}{}, node.WithOutput(w))
			return err
		})
		if err == nil && *output != "-" {
			err = printResult(a, written, func(w node.Written) {
				a.printf("Wrote %s: %s. It holds the node's private keys.", *output, humanize.Bytes(uint64(w.Bytes)))
			})
		}
		return failIf(written.LeftOut > 0, err)
	})
	output = addOutputFlag(command)
	return command
}

func restoreCommand(a *app) *cobra.Command {
	var force bool
	command := newCommand("restore FILE", "Make this directory the node that a backup holds", func(args []string) error {
		dir, err := a.dir()
		if err != nil {
			return err
		}
		file, err := os.Open(args[0])
		if err != nil {
			return fmt.Errorf("cannot read %s: %w", args[0], unwrapPathError(err))
		}
		defer file.Close()
		if err := node.Restore(dir, file, force); err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		return printResult(a, map[string]string{"dir": dir}, func(map[string]string) { a.printf("Restored the node in %s.", dir) })
	})
	command.Flags().BoolVar(&force, "force", false, "replace the node that is there")
	return command
}
