package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/cmd/stepmesh/internal/demo"
)

func init() { register(groupMesh, demoCommand) }

func demoCommand(a *app) *cobra.Command {
	options := demo.Options{PrintConsoles: a.printConsoles}
	command := &cobra.Command{
		Use:   "demo [FILE]",
		Short: "Start three companies' nodes in a temporary folder, and walk through a story",
		Long: `Start a broker and three companies' nodes in a temporary folder, and walk through a story, showing each
command. The model is a generated axle, or your STEP FILE. The nodes then run until you interrupt them.`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			options.File = cmp.Or(args...)
			if options.File != "" {
				if _, _, err := openInput(options.File); err != nil {
					return err
				}
			}
			return demo.Run(a.ctx, a.stdout, options)
		},
	}
	command.Flags().BoolVar(&options.Exit, "exit", false, "stop the nodes when the story ends")
	return command
}

func (a *app) printConsoles(consoles []demo.Console) {
	t := newTable("COMPANY", "CONSOLE")
	for _, console := range consoles {
		t.add(console.Company, console.Link)
	}
	a.printTable(t, "")
}
