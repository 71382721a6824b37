package read

import (
	"archive/zip"
	"context"
	"errors"
	"io"
	"io/fs"
	"strings"
	"time"

	"github.com/klauspost/compress/gzip"

	"github.com/stepmesh/stepmesh/internal/archive"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/shapes"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// WriteSVG is the Format of a line drawing.
func WriteSVG(ctx context.Context, w io.Writer, name string, g *graph.Graph) error {
	scene, err := shapes.DrawContext(ctx, g)
	if err != nil {
		return err
	}
	return scene.WriteSVG(w, name)
}

// WriteStep writes a graph as a Part 21 file.
func WriteStep(w io.Writer, g *graph.Graph) error { return part21.Write(w, g.Header(), g.Instances()) }

// WriteGzippedStep is the Format of a .stpz file.
func WriteGzippedStep(_ context.Context, w io.Writer, _ string, g *graph.Graph) error {
	compressed := gzip.NewWriter(w)
	return errors.Join(WriteStep(compressed, g), compressed.Close())
}

// WriteZippedStep is the Format of an archive with one file. An IFC reader looks for a member that ends in .ifc.
func WriteZippedStep(_ context.Context, w io.Writer, _ string, g *graph.Graph) error {
	name := archive.RootName
	if schemas := g.Header().Schemas(); len(schemas) > 0 && strings.HasPrefix(strings.ToUpper(schemas[0]), "IFC") {
		name = "model.ifc"
	}
	return WriteZip(w, []string{name}, func(_ int, member io.Writer) error { return WriteStep(member, g) })
}

// WriteZip writes an archive, whose members fill writes in turn.
func WriteZip(w io.Writer, names []string, fill func(index int, member io.Writer) error) error {
	zipped := zip.NewWriter(w)
	for i, name := range names {
		if !fs.ValidPath(name) {
			return fault.Invalid.Errorf("the file name %q would reach outside its archive", name)
		}
		member, err := zipped.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Deflate, Modified: time.Now()})
		if err == nil {
			err = fill(i, member)
		}
		if err != nil {
			return err
		}
	}
	return zipped.Close()
}

// Format writes a graph, which may be a part of a version or an assembly of several. The name is the model's.
type Format func(ctx context.Context, w io.Writer, name string, g *graph.Graph) error
