package main

import (
	"cmp"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/internal/safefile"
	"github.com/stepmesh/stepmesh/node"
)

// inputFolder is the files that the user named, and the folder around the first. A named file may be a link to
// anywhere; what it refers to must lie inside the folder, through links too.
type inputFolder struct{ paths, names []string }

func openFolder(paths ...string) (folder inputFolder, err error) {
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil {
			return folder, fmt.Errorf("cannot read %s: %w", path, unwrapPathError(err))
		} else if info.IsDir() {
			return folder, fmt.Errorf("%s is a folder: name a file in it", path)
		}
		name := strings.ToValidUTF8(filepath.Base(path), "_")
		for slices.Contains(folder.names, name) {
			name = "_" + name
		}
		folder.paths, folder.names = append(folder.paths, path), append(folder.names, name)
	}
	return folder, nil
}

// openInput returns the name under which an operation finds the file at path, and the option that supplies it.
func openInput(path string) (name string, files node.Option, err error) {
	folder, err := openFolder(path)
	return cmp.Or(folder.names...), node.WithFiles(folder), err
}

func (f inputFolder) Open(name string) (fs.File, error) {
	if i := slices.Index(f.names, name); i >= 0 {
		return os.Open(f.paths[i])
	} else if len(f.paths) == 0 {
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	return os.OpenInRoot(filepath.Dir(f.paths[0]), filepath.FromSlash(name))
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
	var result Result
	err := a.writeOutput(path, false, func(w io.Writer) (err error) {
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
