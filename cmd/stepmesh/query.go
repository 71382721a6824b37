package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/cmd/stepmesh/internal/terminal"
	"github.com/stepmesh/stepmesh/node"
)

func init() { register(groupData, queryCommand) }

func queryCommand(a *app) *cobra.Command {
	var request node.QueryRequest
	command := &cobra.Command{
		Use:   "query REF",
		Short: "List or count the instances that match",
		Example: `  stepmesh query acme/axle --type product
  stepmesh query axle --type circle --where "radius > 5 AND position.location.coordinates[3] = 0" --count`,
		Args: cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			request.Ref = args[0]
			if !request.Count {
				return a.printInstances(request)
			}
			page, err := call(a, node.Query, request)
			if err != nil {
				return err
			}
			if page.Warning != "" {
				a.warn(page.Warning)
			}
			type counted struct {
				Count int `json:"count"`
			}
			return printResult(a, counted{page.Count}, func(c counted) { a.printf("%d", c.Count) })
		},
	}
	command.Flags().StringVar(&request.Type, "type", "", "only instances of this `ENTITY` or its subtypes")
	command.Flags().StringVar(&request.Where, "where", "", "only instances for which this EXPRESS `EXPR` is true")
	command.Flags().IntVar(&request.Limit, "limit", 0, "at most `N` instances (default: no limit)")
	command.Flags().BoolVar(&request.Count, "count", false, "print how many match")
	addTargetFlags(command, &request.Target)
	return command
}

// printInstances prints each instance that matches on a line of its own.
func (a *app) printInstances(request node.QueryRequest) error {
	client, err := a.connect()
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(a.stdout, 64<<10)
	printed := 0
	for in, err := range node.Instances(a.ctx, client, request, node.WithNotices(a.showNotice)) {
		if err == nil && a.json {
			err = writeJSON(out, in)
		} else if err == nil {
			err = writeInstanceLine(out, in)
		}
		if err != nil {
			return errors.Join(err, out.Flush())
		}
		printed++
	}
	if printed == 0 && !a.json {
		fmt.Fprintln(a.stderr, "No instance matches.")
	}
	return out.Flush()
}

func writeInstanceLine(w io.Writer, in node.Instance) error {
	attributes := make([]string, len(in.Attributes))
	for i, attribute := range in.Attributes {
		attributes[i] = attribute.Name + "=" + readable(attribute.Value)
	}
	_, err := fmt.Fprintf(w, "#%d %s\n", in.ID, terminal.Printable(in.Type+" "+strings.Join(attributes, " ")))
	return err
}
