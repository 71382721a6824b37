package main

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node"
	"github.com/stepmesh/stepmesh/schemas/magnetostatics"
)

func init() {
	registerParent(groupDomains, "sim", "Import, solve and read magnetostatic studies")
	for _, build := range []func(*app) *cobra.Command{importStudyCommand, solveCommand, studyStatusCommand, probeCommand, studyExportCommand} {
		register("sim", build)
	}
	register("sim", func(a *app) *cobra.Command {
		return integralCommand(a, node.Energy, "energy REF [GROUP]", "Show the energy in a group, or in the whole mesh", "J")
	})
	register("sim", func(a *app) *cobra.Command {
		return integralCommand(a, node.Flux, "flux REF GROUP", "Show the flux through a group of triangles", "Wb")
	})
}

func importStudyCommand(a *app) *cobra.Command {
	var request node.StudyRequest
	command := newCommand("import MESH --physics FILE", "Store a Gmsh MSH or I-DEAS UNV mesh with its physics", func(args []string) error {
		folder, err := openFolder(args[0], request.Physics)
		if err != nil {
			return err
		}
		request.File, request.Physics = folder.names[0], folder.names[1]
		return callAndPrint(a, node.ImportStudy, request, a.printCommitted, node.WithFiles(folder))
	})
	command.Flags().StringVar(&request.Physics, "physics", "", "the YAML `FILE` of materials, constraints and sources")
	_ = command.MarkFlagRequired("physics") // it was just added
	command.Flags().StringVar(&request.Design, "design", "", "the `REF` that the study was made from")
	addAuthoredFlags(command, &request.Authored)
	return command
}

func solveCommand(a *app) *cobra.Command {
	var request node.SolveRequest
	command := newCommand("solve MODEL", "Solve a study; the result is a new version", func(args []string) error {
		request.Ref = args[0]
		return callAndPrint(a, node.Solve, request, func(r node.SolveResult) {
			a.printf("%s@%d: solved for %s in %s", r.Model, r.Version, count(r.Unknowns, "unknown"), count(r.Iterations, "step"))
		})
	})
	command.Flags().StringVar(&request.As, "as", "", "the `MODEL` of your own that gets the result of a partner's study")
	return command
}

func studyStatusCommand(a *app) *cobra.Command {
	var target node.Target
	command := newCommand("status REF", "Describe a study, and say whether its design has moved on", func(args []string) error {
		target.Ref = args[0]
		return callAndPrint(a, node.StudyStatus, target, func(s node.Study) {
			a.printf("%s: %s, %d tetrahedra\n  formulation  %s\n  regions      %s\n  results      %s", describeSource(s.Source), count(s.Nodes, "node"), s.Tetrahedra,
				strings.ReplaceAll(s.Physics.Formulation, "_", "-"), listed(slices.Sorted(maps.Keys(s.Physics.Regions))), cmp.Or(listed(s.Fields), "none"))
			if s.Physics.Design != "" {
				a.printf("  design       %s (%s)", s.Physics.Design, s.DesignState)
			}
		})
	})
	addTargetFlags(command, &target)
	return command
}

func probeCommand(a *app) *cobra.Command {
	var request node.ProbeRequest
	command := newCommand("probe REF X,Y,Z", "Show the potential, H and B at a point, in metres", func(args []string) error {
		request.Ref = args[0]
		if _, err := fmt.Sscanf(strings.ReplaceAll(args[1], " ", "")+"\n", "%g,%g,%g\n", &request.X, &request.Y, &request.Z); err != nil ||
			math.IsNaN(request.X*0+request.Y*0+request.Z*0) {
			return fault.Usage.Errorf("%q is not a point such as 0.5,0,1", args[1])
		}
		return callAndPrint(a, node.Probe, request, func(s magnetostatics.Sample) {
			if s.Potential != nil {
				a.printf("potential  %.8g A", *s.Potential)
			}
			for i, v := range []*magnetostatics.Vec{s.H, s.B} {
				if v != nil {
					a.printf("%s          %.6g %s", "HB"[i:i+1], *v, []string{"A/m", "T"}[i])
				}
			}
		})
	})
	addTargetFlags(command, &request.Target)
	return command
}

func integralCommand(a *app, op *node.Operation[node.GroupRequest, float64], use, short, unit string) *cobra.Command {
	var request node.GroupRequest
	command := newCommand(use, short, func(args []string) error {
		request.Ref, request.Group = args[0], cmp.Or(args[1:]...)
		amount, err := call(a, op, request)
		if err != nil {
			return err
		}
		return printResult(a, map[string]float64{strings.Fields(use)[0]: amount}, func(map[string]float64) { a.printf("%.8g %s", amount, unit) })
	})
	addTargetFlags(command, &request.Target)
	return command
}

func studyExportCommand(a *app) *cobra.Command {
	command := exportCommand(a)
	command.Short, command.Long, command.Example = "Write a study for ParaView (.vtk or .vtu), or as STEP", "", ""
	for _, forAssemblies := range []string{"part", "original", "assemble", "allow-gaps"} {
		command.Flags().Lookup(forAssemblies).Hidden = true
	}
	return command
}
