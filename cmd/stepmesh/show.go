package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func init() { register(groupData, showCommand) }

func showCommand(a *app) *cobra.Command {
	var target node.Target
	var users bool
	command := &cobra.Command{
		Use:     "show REF ID",
		Short:   "Show one instance, or the instances that refer to it",
		Example: "  stepmesh show acme/axle 12 --users",
		Args:    cobra.ExactArgs(2),
		RunE: func(_ *cobra.Command, args []string) error {
			target.Ref = args[0]
			id, err := parseID(args[1])
			if err != nil {
				return err
			}
			if users && id != 0 {
				return a.printInstances(node.QueryRequest{Target: target, UsersOf: id})
			}
			result, err := call(a, node.Show, node.ShowRequest{Target: target, ID: id})
			if err != nil {
				return err
			}
			return printResult(a, result.Instance, a.printInstance)
		},
	}
	command.Flags().BoolVar(&users, "users", false, "list the instances that refer to it")
	addTargetFlags(command, &target)
	return command
}

func (a *app) printInstance(in node.Instance) {
	a.printf("#%d %s", in.ID, in.Type)
	width := 0
	for _, attribute := range in.Attributes {
		width = max(width, len(attribute.Name))
	}
	for _, attribute := range in.Attributes {
		a.printf("  %-*s  %s", width, attribute.Name, readable(attribute.Value))
	}
}

// readable spells a value as a file does, but with the characters of strings as themselves.
func readable(v part21.Value) string {
	switch v.Kind() {
	case part21.KindString:
		return "'" + strings.ReplaceAll(v.Text(), "'", "''") + "'"
	case part21.KindTyped:
		name, content := v.Typed()
		return name + "(" + readable(content) + ")"
	case part21.KindList:
		var members []string
		for member := range v.Members() {
			members = append(members, readable(member))
		}
		return "(" + strings.Join(members, ",") + ")"
	}
	return v.String()
}
