package sim

import (
	"context"

	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/memory/graphsize"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/read"
	"github.com/stepmesh/stepmesh/schemas/magnetostatics"
)

// The readings of a study's results.
var (
	Probe = newStudyReading("probe", func(s *magnetostatics.Study, r api.ProbeRequest) (magnetostatics.Sample, error) {
		return s.Probe(magnetostatics.Vec{r.X, r.Y, r.Z})
	})
	Energy  = newStudyReading("energy", func(s *magnetostatics.Study, r api.GroupRequest) (float64, error) { return s.Energy(r.Group) })
	Flux    = newStudyReading("flux", func(s *magnetostatics.Study, r api.GroupRequest) (float64, error) { return s.Flux(r.Group) })
	Surface = newStudyReading("surface", func(s *magnetostatics.Study, r api.SurfaceRequest) (magnetostatics.Surface, error) {
		return s.Surface(r.Field, r.Axis, r.Cut)
	})
	describeStudy = newStudyReading("study", func(s *magnetostatics.Study, _ api.Target) (api.Study, error) {
		described := api.Study{Fields: s.Fields(), Physics: s.Physics}
		described.Nodes, described.Tetrahedra = s.Size()
		return described, nil
	})
)

// Handlers returns the requests that partners may make of studies.
func Handlers() []federation.Handler {
	return []federation.Handler{Probe, Energy, Flux, Surface, describeStudy, changedSince}
}

func newStudyReading[Request api.Targeted, Result any](
	name string, run func(*magnetostatics.Study, Request) (Result, error),
) *federation.Reading[Request, Result] {
	return federation.NewReading(name, func(ctx context.Context, s read.Snapshot, request Request) (result Result, err error) {
		if err := memory.Reserve(ctx, 2*graphsize.Of(s.Graph())); err != nil {
			return result, err
		}
		study, err := magnetostatics.Of(s.Graph())
		if err != nil {
			return result, err
		}
		return run(study, request)
	})
}
