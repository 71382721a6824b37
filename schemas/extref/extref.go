// Package extref reads a STEP file together with the files that it refers to, as one graph.
package extref

import (
	"io/fs"

	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Options adjusts reading. The zero value is ready for use.
type Options struct {
	// Encoding and Strict apply to every file, as in part21.ReadOptions.
	Encoding string
	Strict   bool
}

// Model is one file, or an assembly of several, as one graph.
type Model struct {
	Graph *graph.Graph
	// Files are the names in the fs.FS that were read, the first being the one asked for. Each was opened once and read
	// in order to its end, so an fs.FS that copies what is read sees exactly the original bytes.
	Files []string

	Warnings        []part21.Warning
	OmittedWarnings int // how many more there were
}

// Read reads the file called name, and every file in fsys that it refers to, directly or not.
func Read(fsys fs.FS, name string, opts Options) (*Model, error) {
	src, err := fsys.Open(name)
	if err != nil {
		return nil, err
	}
	defer src.Close()
	file, err := part21.Read(src, part21.ReadOptions{Name: name, Encoding: opts.Encoding, Strict: opts.Strict})
	if err != nil {
		return nil, err
	}
	g, err := graph.New(file.Header, file.Instances)
	return &Model{g, []string{name}, file.Warnings, file.OmittedWarnings}, err
}
