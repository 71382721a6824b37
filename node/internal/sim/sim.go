package sim

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/memory/graphsize"
	"github.com/stepmesh/stepmesh/internal/yamlfile"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/node/internal/read"
	"github.com/stepmesh/stepmesh/schemas/magnetostatics"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// WarnOfTellingFields warns if the fields in a view give hidden materials away.
func WarnOfTellingFields(call *op.Call, whole, seen *graph.Graph) {
	if fields := magnetostatics.GivesAway(whole, seen); fields != nil {
		call.Warnf("the shared fields %s together give the hidden materials away: share B alone, or H and the potential, "+
			"with --hide-property", strings.Join(fields, ", "))
	}
}

// Format returns the export format that writes a study in one way.
func Format(write func(*magnetostatics.Study, io.Writer) error) read.Format {
	return func(_ context.Context, w io.Writer, _ string, g *graph.Graph) error {
		study, err := magnetostatics.Of(g)
		if err != nil {
			return err
		}
		return write(study, w)
	}
}

// storeStudy pins the study's design to the version that it is at now.
func (svc *Service) storeStudy(ctx context.Context, call *op.Call, study *magnetostatics.Study) models.Builder {
	return func(parent *models.Snapshot, lastID part21.ID) (*graph.Graph, error) {
		if r, _ := api.ParseRef(study.Design); study.Design != "" && (r.Owner == "" || !api.IsNumber(r.Selector)) {
			var design outline.Linked
			var err error
			call.WithoutLock(func() { design, err = svc.federation.OutlineOfTarget(ctx, call, api.Target{Ref: study.Design}) })
			if err != nil {
				return nil, fmt.Errorf("the study's design: %w", err)
			}
			study.Design = api.Ref{Owner: design.Owner, Model: design.Model, Selector: strconv.Itoa(design.Version)}.String()
		}
		g, err := study.Graph()
		if err != nil {
			return nil, err
		}
		return models.Matched(g)(parent, lastID)
	}
}

// Import imports a mesh and its physics.
func (svc *Service) Import(ctx context.Context, call *op.Call, request api.StudyRequest) (api.Committed, error) {
	study, warnings, err := magnetostatics.Import(call.Files, request.File, request.Physics)
	if err != nil {
		return api.Committed{}, err
	}
	for _, warning := range warnings {
		call.Warnf("%s", warning)
	}
	study.Design = cmp.Or(request.Design, study.Design)
	return svc.models.CommitAuthored(ctx, call, request.Authored, svc.storeStudy(ctx, call, study))
}

// changeStudy makes a version of an own study, or with as, of a model of its own from any study.
func (svc *Service) changeStudy(
	ctx context.Context, call *op.Call, reference, as, message string, edit func(*magnetostatics.Study) (*magnetostatics.Study, error),
) (api.Committed, error) {
	s, _, err := svc.federation.Fetch(ctx, call, api.Target{Ref: reference})
	if err != nil {
		return api.Committed{}, err
	}
	if s.IsCopy() && as == "" {
		return api.Committed{}, fault.Usage.Errorf("the result of a partner's study needs a model of your own: pass --as")
	}
	const roomToSolve = 12 // times the size of the study
	if err := memory.Reserve(ctx, roomToSolve*graphsize.Of(s.Graph())); err != nil {
		return api.Committed{}, err
	}
	study, err := magnetostatics.Of(s.Graph())
	if err == nil {
		study, err = edit(study)
	}
	if err != nil {
		return api.Committed{}, err
	}
	if as != "" {
		return svc.models.CommitAuthored(ctx, call, api.Authored{Model: as, Message: message}, svc.storeStudy(ctx, call, study))
	}
	r, _ := api.ParseRef(reference)
	if s.Branches[r.Selector] == 0 {
		r.Selector = ""
	}
	return svc.models.Commit(ctx, call, models.Change{
		Model: s.Name, Branch: r.Selector, Message: message, Build: models.OnTopOf(s.Version.Number, svc.storeStudy(ctx, call, study)),
	})
}

// SetPhysics replaces a study's physics.
func (svc *Service) SetPhysics(ctx context.Context, call *op.Call, request api.PhysicsRequest) (api.Committed, error) {
	if err := yamlfile.Admit(ctx, "physics", request.Text); err != nil {
		return api.Committed{}, err
	}
	return svc.changeStudy(ctx, call, request.Ref, "", "Change the physics", func(s *magnetostatics.Study) (*magnetostatics.Study, error) {
		return s.WithPhysics("physics", request.Text)
	})
}

// Solve solves a study, as a new version.
func (svc *Service) Solve(ctx context.Context, call *op.Call, request api.SolveRequest) (result api.SolveResult, err error) {
	solve := func(s *magnetostatics.Study) (solved *magnetostatics.Study, err error) {
		solved, result.Solved, err = s.Solve(ctx, func(iteration int, fraction float64) {
			call.Progress(api.Notice{Task: fmt.Sprintf("solving, step %d", iteration), Done: int64(99 * fraction), Total: 100, Steps: true})
		})
		return solved, err
	}
	result.Committed, err = svc.changeStudy(ctx, call, request.Ref, request.As, "Solve", solve)
	return result, err
}

// Status describes a study.
func (svc *Service) Status(ctx context.Context, call *op.Call, target api.Target) (api.Study, error) {
	study, err := describeStudy.Read(ctx, svc.federation, call, target)
	if made := study.Physics.Design; err == nil && made != "" {
		study.DesignState = svc.designState(ctx, call, made, target.AsPartner)
	}
	return study, err
}
