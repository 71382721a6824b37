package main

import (
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
	"github.com/stepmesh/stepmesh/schemas/dictionary"
)

func init() { register(groupDomains, validateCommand) }

func validateCommand(a *app) *cobra.Command {
	var request node.ValidateRequest
	var schemas []string
	command := newCommand("validate FILE|REF", "Check a file or a version against its schema", func(args []string) error {
		paths := schemas
		info, err := os.Stat(args[0])
		isFile := err == nil && !info.IsDir()
		if request.Ref = args[0]; isFile {
			paths = slices.Concat(args, schemas)
		}
		folder, err := openFolder(paths...)
		if err != nil {
			return err
		} else if request.Schemas = folder.names; isFile {
			request.Ref, request.File, request.Schemas = "", folder.names[0], folder.names[1:]
		}
		// The dictionary skips what it does not know, and has said so.
		faulty := func(v node.Validation) bool {
			return len(v.Violations) > 0 || !v.Valid() && v.Schema != dictionary.Name
		}
		return callAndJudge(a, node.Validate, request, faulty, a.printValidation, node.WithFiles(folder))
	})
	command.Flags().StringArrayVar(&schemas, "schema", nil, "an EXPRESS `FILE` to use in place of the node's schemas")
	command.Flags().StringVar(&request.AsPartner, "as-partner", "", asPartnerUsage)
	return command
}

func (a *app) printValidation(v node.Validation) {
	for _, violation := range v.Violations {
		a.printf("%s%s: %s", when(violation.ID > 0, fmt.Sprintf("#%d ", violation.ID)), violation.Rule, violation.Message)
	}
	for _, skip := range v.Skipped {
		a.printf("not evaluated: %s, %s: %s", skip.Rule, count(skip.Times, "time"), skip.Reason)
	}
	a.printf("%s against %s: %s evaluated, %d skipped.", count(len(v.Violations), "violation"), v.Schema, count(v.Rules.Evaluated, "rule"), v.Rules.Skipped)
}
