package main

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() {
	register(groupAccess, grantsCommand)
	register("grants", applyGrantsCommand)
}

func grantsCommand(a *app) *cobra.Command {
	var asYAML bool
	command := newCommand("grants", "List the grants", func([]string) error {
		grants, err := call(a, node.Grants, struct{}{})
		if err != nil {
			return err
		} else if asYAML {
			return a.printGrantsFile(grants)
		}
		return printResult(a, grants, func([]node.ListedGrant) {
			t := newTable("PARTNER", "MODEL", "FROM", "TERMS", "NOTES")
			for _, g := range grants {
				t.add(g.Partner, g.Model, "@"+strconv.Itoa(g.From), cmp.Or(strings.Join(g.Flags(), " "), "everything"),
					when(g.Expired, "expired ")+when(g.HeldBack != "", "the newest version is held back: "+g.HeldBack))
			}
			a.printTable(t, "No grants: partners see nothing.")
		})
	})
	command.Flags().BoolVar(&asYAML, "yaml", false, "print a file for 'stepmesh grants apply'")
	return command
}

func (a *app) printGrantsFile(grants []node.ListedGrant) error {
	terms := []node.Terms{}
	for _, g := range grants {
		if !g.Expired {
			terms = append(terms, g.Terms)
		}
	}
	return yaml.NewEncoder(a.stdout, yaml.IndentSequence(true)).Encode(map[string][]node.Terms{"grants": terms})
}

func applyGrantsCommand(a *app) *cobra.Command {
	var request node.ApplyGrantsRequest
	command := newCommand("apply FILE", "Make the grants in a YAML file", func(args []string) error {
		return callWithFile(a, node.ApplyGrants, &request, &request.File, args[0], func(effects []node.Effect) {
			for _, effect := range effects {
				a.printEffect(effect)
			}
		})
	})
	command.Flags().BoolVar(&request.Prune, "prune", false, "revoke the grants that the file does not list")
	command.Flags().BoolVar(&request.DryRun, "dry-run", false, "show the effect, and change nothing")
	return command
}
