package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() { register(groupData, lsCommand) }

func lsCommand(a *app) *cobra.Command {
	var scope node.Scope
	command := &cobra.Command{
		Use:   "ls [PARTNER]",
		Short: "List your models, and those that partners share with you",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				scope.Owner = strings.TrimSuffix(args[0], "/")
			}
			result, err := call(a, node.List, scope)
			if err != nil {
				return err
			}
			a.warnOfGaps(result.Gaps)
			return printResult(a, result.Models, func(models []node.ListedModel) {
				t := newTable("MODEL", "VERSION", "INSTANCES", "PRODUCTS", "CHANGED", "NOTES")
				for _, m := range models {
					t.add(qualified(m.Owner, m.Model), strconv.Itoa(m.Version), humanize.Comma(int64(m.Instances)),
						humanize.Comma(int64(m.Products)), humanize.Time(m.Time), strings.Join(notesOn(m), "; "))
				}
				a.printTable(t, "No models. Import one, or ask a partner for a grant.")
			})
		},
	}
	addScopeFlags(command, &scope)
	return command
}

func notesOn(m node.ListedModel) (notes []string) {
	if m.Partial {
		notes = append(notes, "partial view")
	}
	if m.Stale {
		notes = append(notes, "pulled copy, owner unreachable")
	} else if m.Pulled > 0 {
		notes = append(notes, fmt.Sprintf("pulled @%d", m.Pulled))
	}
	if m.Followed {
		notes = append(notes, "followed")
	}
	if m.Lock != nil {
		notes = append(notes, describeLock(m.Lock))
	}
	for _, link := range m.Links {
		notes = append(notes, describeLink(link))
	}
	return notes
}
