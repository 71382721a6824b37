package node

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/magnetostatics"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// The operations on magnetostatic studies.
var (
	ImportStudy = define(spec{name: "sim-import", route: "POST /sim", summary: "Import a mesh and its physics", role: editor, upload: true}, (*call).importStudy)
	SetPhysics  = define(spec{name: "sim-physics", route: "PUT /sim/physics", summary: "Replace a study's physics", role: editor}, (*call).setPhysics)
	Solve       = define(spec{name: "sim-solve", route: "POST /sim/solve", summary: "Solve a study, as a new version", role: editor}, (*call).solve)
	StudyStatus = define(spec{name: "sim-status", route: "GET /sim", summary: "Describe a study", role: reader}, (*call).studyStatus)
	Probe       = define(spec{name: "sim-probe", route: "GET /sim/probe", summary: "Read the results at a point", role: reader},
		defineStudyReading("probe", func(s *magnetostatics.Study, r ProbeRequest) (magnetostatics.Sample, error) {
			return s.Probe(magnetostatics.Vec{r.X, r.Y, r.Z})
		}).read)
	Energy = define(spec{name: "sim-energy", route: "GET /sim/energy", summary: "Read the energy in a group, in joules", role: reader},
		defineStudyReading("energy", func(s *magnetostatics.Study, r GroupRequest) (float64, error) { return s.Energy(r.Group) }).read)
	Flux = define(spec{name: "sim-flux", route: "GET /sim/flux", summary: "Read the flux through a group, in webers", role: reader},
		defineStudyReading("flux", func(s *magnetostatics.Study, r GroupRequest) (float64, error) { return s.Flux(r.Group) }).read)

	_ = define(spec{name: "sim-surface", route: "GET /sim/surface", summary: "Read a mesh's surface, cut by a plane", role: reader},
		defineStudyReading("surface", func(s *magnetostatics.Study, r surfaceRequest) (magnetostatics.Surface, error) {
			return s.Surface(r.Field, r.Axis, r.Cut)
		}).read)
	describeStudy = defineReading("study", (*snapshot).describeStudy)
)

// ProbeRequest is a point, in metres.
type ProbeRequest struct {
	Target
	X float64 `json:"x"`
	Y float64 `json:"y"`
	Z float64 `json:"z"`
}

// GroupRequest names a group of a study's mesh.
type GroupRequest struct {
	Target
	Group string `json:"group,omitempty"`
}

type surfaceRequest struct {
	Target
	Field string  `json:"field,omitempty" doc:"potential, h, b or energy_density; the regions by default"`
	Axis  int     `json:"axis,omitempty"`
	Cut   float64 `json:"cut" doc:"from 0 to 1: how much of the mesh to keep along the axis"`
}

func defineStudyReading[Request targeted, Result any](name string, run func(*magnetostatics.Study, Request) (Result, error)) *reading[Request, Result] {
	return defineReading(name, func(s *snapshot, _ context.Context, request Request) (result Result, err error) {
		study, err := magnetostatics.Of(s.graph)
		if err != nil {
			return result, err
		}
		return run(study, request)
	})
}

func (c *call) warnOfTellingFields(whole, seen *snapshot) {
	if fields := magnetostatics.GivesAway(whole.graph, seen.graph); fields != nil {
		c.warnf("the shared fields %s together give the hidden materials away: share B alone, or H and the potential, "+
			"with --hide-property", strings.Join(fields, ", "))
	}
}

func studyFormat(write func(*magnetostatics.Study, io.Writer) error) exportFormat {
	return func(s *snapshot, w io.Writer) error {
		study, err := magnetostatics.Of(s.graph)
		if err != nil {
			return err
		}
		return write(study, w)
	}
}

// StudyRequest is the request of ImportStudy. File is the mesh.
type StudyRequest struct {
	Authored
	Physics string `json:"physics"`
	Design  string `json:"design,omitempty" doc:"the model that the study was made from, in place of the physics file's"`
}

// storeStudy pins the study's design to the version that it is at now.
func (c *call) storeStudy(ctx context.Context, study *magnetostatics.Study) builder {
	return func(parent *snapshot, lastID part21.ID) (*graph.Graph, error) {
		if r, _ := parseRef(study.Design); study.Design != "" && (r.owner == "" || !isNumber(r.selector)) {
			var design outlined
			var err error
			c.awayFromLock(func() { design, err = c.outlineOfTarget(ctx, Target{Ref: study.Design}) })
			if err != nil {
				return nil, fmt.Errorf("the study's design: %w", err)
			}
			study.Design = ref{design.Owner, design.Model, strconv.Itoa(design.Version)}.String()
		}
		g, err := study.Graph()
		if err != nil {
			return nil, err
		}
		return matched(g)(parent, lastID)
	}
}

func (c *call) importStudy(ctx context.Context, request StudyRequest) (Committed, error) {
	study, warnings, err := magnetostatics.Import(c.files, request.File, request.Physics)
	if err != nil {
		return Committed{}, err
	}
	for _, warning := range warnings {
		c.warnf("%s", warning)
	}
	study.Design = cmp.Or(request.Design, study.Design)
	return c.commitAuthored(ctx, request.Authored, c.storeStudy(ctx, study))
}

// changeStudy makes a version of an own study, or with as, of a model of its own from any study.
func (c *call) changeStudy(ctx context.Context, reference, as, message string, edit func(*magnetostatics.Study) (*magnetostatics.Study, error)) (Committed, error) {
	s, _, err := c.fetch(ctx, Target{Ref: reference})
	if err != nil {
		return Committed{}, err
	} else if s.isCopy() && as == "" {
		return Committed{}, fault.Usage.Errorf("the result of a partner's study needs a model of your own: pass --as")
	}
	study, err := magnetostatics.Of(s.graph)
	if err == nil {
		study, err = edit(study)
	}
	if err != nil {
		return Committed{}, err
	} else if as != "" {
		return c.commitAuthored(ctx, Authored{Model: as, Message: message}, c.storeStudy(ctx, study))
	}
	r, _ := parseRef(reference)
	if s.Branches[r.selector] == 0 {
		r.selector = ""
	}
	return c.commit(ctx, change{model: s.Name, branch: r.selector, message: message, build: onTopOf(s.version.Number, c.storeStudy(ctx, study))})
}

// PhysicsRequest is the request of SetPhysics.
type PhysicsRequest struct {
	Reference
	Text string `json:"text" doc:"a physics file, as YAML or JSON"`
}

func (c *call) setPhysics(ctx context.Context, request PhysicsRequest) (Committed, error) {
	return c.changeStudy(ctx, request.Ref, "", "Change the physics", func(s *magnetostatics.Study) (*magnetostatics.Study, error) {
		return s.WithPhysics("physics", request.Text)
	})
}

// SolveRequest is the request of Solve.
type SolveRequest struct {
	Reference
	As string `json:"as,omitempty" doc:"the own model that gets the result; needed for a partner's study"`
}

// SolveResult is the result of Solve.
type SolveResult struct {
	Committed
	magnetostatics.Solved
}

func (c *call) solve(ctx context.Context, request SolveRequest) (result SolveResult, err error) {
	result.Committed, err = c.changeStudy(ctx, request.Ref, request.As, "Solve", func(s *magnetostatics.Study) (solved *magnetostatics.Study, err error) {
		solved, result.Solved, err = s.Solve(ctx, func(iteration int, fraction float64) {
			c.progress(Notice{Task: fmt.Sprintf("solving, step %d", iteration), Done: int64(99 * fraction), Total: 100, Steps: true})
		})
		return solved, err
	})
	return result, err
}

// Study describes a study.
type Study struct {
	Source
	Nodes       int                    `json:"nodes"`
	Tetrahedra  int                    `json:"tetrahedra"`
	Fields      []string               `json:"fields"`
	Physics     magnetostatics.Physics `json:"physics"`
	DesignState string                 `json:"design_state,omitempty" enum:"current,stale,denied,unreachable" doc:"stale once the design has moved on"`
}

func (s *snapshot) describeStudy(context.Context, Target) (Study, error) {
	study, err := magnetostatics.Of(s.graph)
	if err != nil {
		return Study{}, err
	}
	described := Study{Fields: study.Fields(), Physics: study.Physics}
	described.Nodes, described.Tetrahedra = study.Size()
	return described, nil
}

func (c *call) studyStatus(ctx context.Context, target Target) (Study, error) {
	study, err := describeStudy.read(c, ctx, target)
	if made := study.Physics.Design; err == nil && made != "" {
		study.DesignState = "stale"
		if now, err := c.outlineAt(ctx, LinkTarget{Ref: withoutVersion(made)}, target.AsPartner); err != nil {
			study.DesignState = gapReason(err)
		} else if strings.HasSuffix(made, "@"+strconv.Itoa(now.Version)) {
			study.DesignState = "current"
		}
	}
	return study, err
}
