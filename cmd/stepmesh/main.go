// Command stepmesh runs a company's node, and shares STEP product data with its partners.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"runtime/debug"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/cmd/stepmesh/internal/terminal"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory/machine"
	"github.com/stepmesh/stepmesh/internal/redact"
)

// The exit statuses that scripts rely on.
const (
	exitFailed      = 1
	exitUsage       = 2
	exitNotFound    = 3
	exitUnreachable = 4
)

// errReported ends a command with exitFailed after it has printed the faults that it found.
var errReported = errors.New("faults were reported")

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)          // a second signal kills
	debug.SetMemoryLimit(machine.Limit()) // so that garbage is collected before the system runs out
	status := run(ctx, os.Args[1:])
	os.Exit(status)
}

func run(ctx context.Context, args []string) int {
	a := &app{stdout: os.Stdout, stderr: os.Stderr}
	root := a.rootCommand()
	root.SetArgs(protectNegatives(args))
	command, err := root.ExecuteContextC(ctx)
	if err != nil && !a.started {
		err = fault.Usage.Wrap(err)
	}
	err = errors.Join(err, a.close())
	if err == nil {
		return 0
	}
	if errors.Is(err, context.Canceled) {
		fmt.Fprintln(a.stderr, "stepmesh: interrupted")
	} else if !errors.Is(err, errReported) {
		fmt.Fprintln(a.stderr, "stepmesh:", terminal.PrintableLines(redact.Text(err.Error())))
	}
	switch fault.KindOf(err) {
	case fault.Usage:
		fmt.Fprintf(a.stderr, "Run '%s --help' for usage.\n", command.CommandPath())
		return exitUsage
	case fault.NotFound, fault.Denied:
		return exitNotFound
	case fault.Unreachable:
		return exitUnreachable
	}
	return exitFailed
}

// markStarted makes every command note that its arguments were accepted, so that cobra's own errors are told from
// a command's. It also makes an unknown subcommand an error, where cobra would print help and succeed.
func (a *app) markStarted(command *cobra.Command) {
	for _, child := range command.Commands() {
		a.markStarted(child)
	}
	run := command.RunE
	if run == nil && command.Run == nil && command.HasParent() {
		command.Args = cobra.NoArgs
		run = func(command *cobra.Command, _ []string) error { return command.Help() }
	}
	if run != nil {
		command.RunE = func(command *cobra.Command, args []string) error {
			a.started, a.ctx = true, command.Context()
			stop, err := startTracing(a.ctx)
			if err != nil {
				return err
			}
			defer stop()
			return run(command, args)
		}
	}
}

var negativePoint = regexp.MustCompile(`^-[\d.][^,]*,`)

// protectNegatives keeps a point such as -1,0,0 from being read as flags.
func protectNegatives(args []string) []string {
	for i, arg := range args {
		if negativePoint.MatchString(arg) && slices.Contains(args[:i], "probe") {
			args[i] = " " + arg
		}
	}
	return args
}
