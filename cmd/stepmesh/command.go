package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node"
)

// newCommand returns a command whose usage says how many arguments it takes: [X] is optional, X... repeats, and what
// follows a flag is not counted.
func newCommand(use, short string, run func(args []string) error) *cobra.Command {
	least, most := 0, 0
	for _, word := range strings.Fields(use)[1:] {
		if strings.HasPrefix(word, "-") {
			break
		}
		if most++; !strings.HasPrefix(word, "[") {
			least++
		}
		if strings.Contains(word, "...") {
			most = 1 << 20
		}
	}
	return &cobra.Command{
		Use: use, Short: short, RunE: func(_ *cobra.Command, args []string) error { return run(args) },
		Args: func(command *cobra.Command, args []string) error {
			if len(args) < least || len(args) > most {
				return fault.Usage.Errorf("write it as: %s %s", command.Parent().CommandPath(), use)
			}
			return nil
		},
	}
}

// registerParent adds a command that only holds others.
func registerParent(place, name, short string) {
	register(place, func(*app) *cobra.Command { return &cobra.Command{Use: name, Short: short} })
}

// callWithFile runs an operation that reads a file, whose name it stores at name, and prints the result.
func callWithFile[Request, Result any](
	a *app, op *node.Operation[Request, Result], request *Request, name *string, path string, forPeople func(Result),
) (err error) {
	var files node.Option
	if *name, files, err = openInput(path); err != nil {
		return err
	}
	return callAndPrint(a, op, *request, forPeople, files)
}

func addMessageFlag(command *cobra.Command, message *string) {
	command.Flags().StringVarP(message, "message", "m", "", "`TEXT` that says what changed")
}

func localTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Local().Format(time.DateTime)
}

// listed returns the first few of some names, and how many more there are.
func listed(names []string) string {
	const few = 12
	if len(names) > few {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:few], ", "), len(names)-few)
	}
	return strings.Join(names, ", ")
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

// failIf ends a command that has printed faults with exitFailed.
func failIf(faults bool, err error) error {
	if faults && err == nil {
		return errReported
	}
	return err
}

// callAndJudge is callAndPrint for a check, which ends with exitFailed if its result has faults.
func callAndJudge[Request, Result any](
	a *app, op *node.Operation[Request, Result], request Request, faulty func(Result) bool, forPeople func(Result), options ...node.Option,
) error {
	result, err := call(a, op, request, options...)
	if err != nil {
		return err
	}
	return failIf(faulty(result), printResult(a, result, forPeople))
}
