package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"

	"github.com/stepmesh/stepmesh/cmd/stepmesh/internal/terminal"
	"github.com/stepmesh/stepmesh/node"
)

// app is what the commands share: the global flags, the terminal and the node.
type app struct {
	ctx            context.Context
	stdout, stderr io.Writer
	dirFlag        string
	json           bool
	started        bool

	client *node.Client
	bar    progressBar
}

func (a *app) dir() (string, error) {
	if dir := cmp.Or(a.dirFlag, os.Getenv("STEPMESH_DIR")); dir != "" {
		return dir, nil
	}
	base := os.Getenv("XDG_DATA_HOME")
	if runtime.GOOS == "windows" {
		base = os.Getenv("LocalAppData")
	}
	if base == "" {
		home, err := os.UserHomeDir()
		if err != nil {
			return "", fmt.Errorf("%w: pass --dir or set STEPMESH_DIR", err)
		}
		base = filepath.Join(home, ".local", "share")
		if runtime.GOOS == "darwin" {
			base = filepath.Join(home, "Library", "Application Support")
		}
	}
	return filepath.Join(base, "stepmesh"), nil
}

func (a *app) connect() (*node.Client, error) {
	if a.client == nil {
		dir, err := a.dir()
		if err != nil {
			return nil, err
		}
		a.client = node.NewClient(dir)
	}
	return a.client, nil
}

func (a *app) close() error {
	if a.client == nil {
		return nil
	}
	return a.client.Close()
}

// call runs an operation on the node, and shows its warnings and progress on standard error.
func call[Request, Result any](
	a *app, op *node.Operation[Request, Result], request Request, options ...node.Option,
) (result Result, err error) {
	client, err := a.connect()
	if err != nil {
		return result, err
	}
	defer a.bar.finish()
	return op.Call(a.ctx, client, request, append(options, node.WithNotices(a.showNotice))...)
}

// callAndPrint runs an operation and prints its result: as JSON, or else for people.
func callAndPrint[Request, Result any](
	a *app, op *node.Operation[Request, Result], request Request, forPeople func(Result), options ...node.Option,
) error {
	result, err := call(a, op, request, options...)
	if err != nil {
		return err
	}
	return printResult(a, result, forPeople)
}

func (a *app) showNotice(notice node.Notice) {
	if notice.Warning != "" {
		a.warn(notice.Warning)
	} else {
		a.bar.show(a.stderr, notice)
	}
}

func (a *app) warn(text string) {
	a.bar.finish()
	fmt.Fprintln(a.stderr, "warning:", terminal.PrintableLines(text))
}

// unwrapPathError drops the operation and path from an error of the file system, for a message that names the file.
func unwrapPathError(err error) error {
	if pathErr, ok := errors.AsType[*os.PathError](err); ok {
		return pathErr.Err
	}
	return err
}
