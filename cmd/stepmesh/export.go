package main

import (
	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() { register(groupData, exportCommand) }

func exportCommand(a *app) *cobra.Command {
	var request node.ExportRequest
	var output *string
	command := &cobra.Command{
		Use:   "export REF -o FILE",
		Short: "Write a version as a file",
		Long: `Write a version as a file. The extension picks the format: .stpZ and .zip are compressed STEP, .svg is a
drawing, and any other is plain STEP.`,
		Example: "  stepmesh export acme/axle@3 --part AX-3020 -o bearing.stp",
		Args:    cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			request.Ref, request.Format = args[0], formatOf(*output)
			return download(a, node.Export, request, *output, func(result node.ExportResult) {
				a.printf("Wrote %s from %s: %s, %s", *output, describeSource(result.Source),
					count(result.Instances, "instance"), humanize.Bytes(uint64(result.Bytes)))
			})
		},
	}
	output = addOutputFlag(command)
	command.Flags().StringVar(&request.Part, "part", "", "only this `PART` and what is below it")
	command.Flags().BoolVar(&request.Original, "original", false, "the very bytes that were imported")
	command.Flags().BoolVar(&request.Assemble, "assemble", false, "put each linked model in place of its part")
	command.Flags().BoolVar(&request.AllowGaps, "allow-gaps", false, "keep a part's stand-in if its linked model cannot be had")
	addTargetFlags(command, &request.Target)
	return command
}
