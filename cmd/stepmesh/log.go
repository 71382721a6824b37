package main

import (
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
	"github.com/stepmesh/stepmesh/sdai/store"
)

func init() { register(groupHistory, logCommand) }

func logCommand(a *app) *cobra.Command {
	var request node.LogRequest
	command := newCommand("log REF", "List a version and those that it descends from", func(args []string) error {
		request.Ref = args[0]
		result, err := call(a, node.Log, request)
		if err != nil {
			return err
		}
		return printResult(a, result.Versions, func(versions []node.LogEntry) {
			t := newTable("VERSION", "TIME", "AUTHOR", "BRANCH", "RELEASE", "MESSAGE")
			for _, v := range versions {
				t.add(strconv.Itoa(v.Version), localTime(v.Time), v.Author, when(v.Branch != store.Main, v.Branch), strings.Join(v.Releases, ", "), v.Message)
			}
			a.printTable(t, "")
			for _, branch := range result.Branches {
				if !branch.Merged {
					a.printf("Not merged: %s, at version %d", branch.Name, branch.Version)
				}
			}
			if result.Lock != nil {
				a.printf("%s", describeLock(result.Lock))
			}
		})
	})
	command.Flags().BoolVar(&request.All, "all", false, "the versions of every branch")
	addTargetFlags(command, &request.Target)
	return command
}
