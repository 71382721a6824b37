package node

import (
	"context"
	"errors"
	"io"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/geometry"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Export writes a version as a file. Receive it by WithOutput.
var Export = define(spec{
	name: "export", route: "GET /export", summary: "Write a version as a file", role: reader, download: true,
}, (*call).export)

// ExportRequest is the request of Export.
type ExportRequest struct {
	Target
	Format    string `json:"format,omitempty" doc:"a file extension such as stpz, zip or svg; any other is plain STEP"`
	Part      string `json:"part,omitempty" doc:"only this part and what is below it"`
	Original  bool   `json:"original,omitempty" doc:"the bytes that were imported"`
	Assemble  bool   `json:"assemble,omitempty" doc:"put each linked model in place of its part"`
	AllowGaps bool   `json:"allow_gaps,omitempty" doc:"keep a part's stand-in if its linked model cannot be had"`
}

// ExportResult is the result of Export.
type ExportResult struct {
	Source
	Instances int   `json:"instances"`
	Bytes     int64 `json:"bytes"`
}

func writeSVG(s *snapshot, w io.Writer) error {
	scene, err := geometry.Draw(s.graph)
	if err != nil {
		return err
	}
	return scene.WriteSVG(w, s.Name)
}

func (c *call) export(ctx context.Context, request ExportRequest) (ExportResult, error) {
	out := &countingWriter{ctx: ctx, call: c}
	request.Format = strings.ToLower(request.Format)
	if request.Original {
		if request.Part != "" || request.Assemble {
			return ExportResult{}, fault.Usage.Errorf("the original is the whole file: it cannot go with --part or --assemble")
		}
		result, err := c.exportOriginal(ctx, request, out)
		result.Bytes = out.written
		return result, err
	}
	s, source, err := c.fetch(ctx, request.Target)
	if err != nil {
		return ExportResult{}, err
	}
	chosen := *s
	if chosen.graph, err = c.exportedGraph(ctx, &chosen, request); err != nil {
		return ExportResult{}, err
	}
	if write, ok := c.wiring.exportFormats[request.Format]; ok {
		err = write(&chosen, out)
	} else {
		err = writeStep(out, chosen.graph)
	}
	return ExportResult{source, chosen.graph.Len(), out.written}, err
}

func (c *call) exportedGraph(ctx context.Context, s *snapshot, request ExportRequest) (g *graph.Graph, err error) {
	if request.Assemble {
		if s.graph, err = c.assemble(ctx, s, request.AsPartner, request.AllowGaps); err != nil {
			return nil, err
		}
	}
	if request.Part == "" {
		return s.graph, nil
	}
	parts, err := s.findParts(request.Part)
	if err != nil {
		return nil, err
	}
	return product.Of(s.graph).Extract(parts...), nil
}

func writeStep(w io.Writer, g *graph.Graph) error { return part21.Write(w, g.Header(), g.Instances()) }

func writeGzippedStep(s *snapshot, w io.Writer) error {
	compressed := gzip.NewWriter(w)
	return errors.Join(writeStep(compressed, s.graph), compressed.Close())
}

func writeZippedStep(s *snapshot, w io.Writer) error {
	name := "model.stp"
	if len(s.version.Schemas) > 0 && strings.HasPrefix(strings.ToUpper(s.version.Schemas[0]), "IFC") {
		name = "model.ifc"
	}
	return writeZip(w, []string{name}, func(_ int, member io.Writer) error { return writeStep(member, s.graph) })
}

// countingWriter writes a call's output, and reports progress.
type countingWriter struct {
	ctx     context.Context
	call    *call
	written int64
}

func (w *countingWriter) Write(data []byte) (int, error) {
	if err := w.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := w.call.output.Write(data)
	w.written += int64(n)
	w.call.progress(Notice{Task: "writing", Done: w.written})
	return n, err
}
