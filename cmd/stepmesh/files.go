package main

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/internal/safefile"
	"github.com/stepmesh/stepmesh/node"
)

// inputFolder is a file that the user named, and the folder around it. The named file may be a link to anywhere;
// what it refers to must lie inside the folder, through links too.
type inputFolder struct{ path, name string }

// openInput returns the name under which an operation finds the file at path, and the option that supplies it.
func openInput(path string) (name string, files node.Option, err error) {
	if info, err := os.Stat(path); err != nil {
		return "", nil, fmt.Errorf("cannot read %s: %w", path, unwrapPathError(err))
	} else if info.IsDir() {
		return "", nil, fmt.Errorf("%s is a folder: name a file in it", path)
	}
	name = strings.ToValidUTF8(filepath.Base(path), "_")
	return name, node.WithFiles(inputFolder{path, name}), nil
}

func (f inputFolder) Open(name string) (fs.File, error) {
	if name == f.name {
		return os.Open(f.path)
	}
	return os.OpenInRoot(filepath.Dir(f.path), filepath.FromSlash(name))
}

// addOutputFlag adds the required flag -o.
func addOutputFlag(command *cobra.Command) *string {
	path := command.Flags().StringP("output", "o", "", "the `FILE` to write, or - for standard output")
	_ = command.MarkFlagRequired("output") // it was just added
	return path
}

// writeOutput writes the file that -o names, whole or not at all. A dash is standard output.
// A precious file is private, and survives a power cut.
func (a *app) writeOutput(path string, precious bool, fill func(io.Writer) error) error {
	if path == "-" {
		return fill(a.stdout)
	}
	if precious {
		return safefile.Create(path, 0o600, true, fill)
	}
	return safefile.Create(path, 0o666, false, fill)
}

// download runs an operation that writes a file, and prints its result unless the file went to standard output.
func download[Request, Result any](
	a *app, op *node.Operation[Request, Result], request Request, path string, forPeople func(Result),
) error {
	return downloadAs(a, op, request, path, false, forPeople)
}

func downloadAs[Request, Result any](
	a *app, op *node.Operation[Request, Result], request Request, path string, precious bool, forPeople func(Result),
) error {
	var result Result
	err := a.writeOutput(path, precious, func(w io.Writer) (err error) {
		result, err = call(a, op, request, node.WithOutput(w))
		return err
	})
	if err != nil || path == "-" {
		return err
	}
	return printResult(a, result, forPeople)
}

// formatOf returns the extension of a path, which names the format to write.
func formatOf(path string) string {
	return strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
}
