package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
	"github.com/stepmesh/stepmesh/sdai/store"
)

func init() { register(groupData, importCommand) }

func importCommand(a *app) *cobra.Command {
	var request node.ImportRequest
	command := &cobra.Command{
		Use:   "import FILE",
		Short: "Store a STEP file as the next version of a model",
		Long: `Store a STEP file as the next version of a model. The file may be compressed, and files that it refers to
are read with it. Instances keep their ids from version to version, and a file that changes nothing makes no version.`,
		Example: "  stepmesh import axle.stp --as axle -m 'Wider seat hole'",
		Args:    cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			return importFile(a, node.Import, &request, &request.StepFile, args[0])
		},
	}
	command.Flags().StringVar(&request.Model, "as", "", "the `MODEL` (default: the file's name without its extension)")
	command.Flags().StringVar(&request.Branch, "branch", "", "the `BRANCH`, which is started if need be (default main)")
	addMessageFlag(command, &request.Message)
	addStepFileFlags(command, &request.StepFile)
	return command
}

func addStepFileFlags(command *cobra.Command, file *node.StepFile) {
	command.Flags().BoolVar(&file.Strict, "strict", false, "refuse a file that would give a warning")
	command.Flags().StringVar(&file.Encoding, "encoding", "",
		"the encoding of raw bytes in strings, by `NAME`, such as shift_jis or windows-1251")
}

func (a *app) warnOfFile(found node.FileWarnings) {
	for _, warning := range found.Warnings {
		a.warn(warning.String())
	}
	if found.OmittedWarnings > 0 {
		a.warn("and " + count(found.OmittedWarnings, "more warning") + " of the same kinds")
	}
}

func (a *app) printCommitted(c node.Committed) {
	branch := ""
	if c.Branch != store.Main {
		branch = " on " + c.Branch
	}
	size := count(c.Instances, "instance")
	if c.Products > 0 {
		size += ", " + count(c.Products, "product")
	}
	switch {
	case c.Unchanged:
		a.printf("No change: %s@%d%s is current (%s)", c.Model, c.Version, branch, size)
	case c.Added == c.Instances && c.Removed == 0:
		a.printf("%s@%d%s: %s", c.Model, c.Version, branch, size)
	default:
		a.printf("%s@%d%s: %s; %d added, %d changed, %d removed", c.Model, c.Version, branch, size,
			c.Added, c.Changed, c.Removed)
	}
	for note := range strings.Lines(c.Kept) {
		a.printf("Kept: %s", strings.TrimSpace(note))
	}
}

func importFile[Request any](a *app, op *node.Operation[Request, node.ImportResult], request *Request, file *node.StepFile, path string) (err error) {
	var files node.Option
	if file.File, files, err = openInput(path); err != nil {
		return err
	}
	result, err := call(a, op, *request, files)
	if err != nil {
		return err
	}
	a.warnOfFile(result.FileWarnings)
	return printResult(a, result, func(node.ImportResult) { a.printCommitted(result.Committed) })
}
