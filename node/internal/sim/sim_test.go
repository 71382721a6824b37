package sim_test

import (
	"io"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/sim"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/schemas/magnetostatics"
)

const twoLayers = "formulation: scalar-potential\nregions: {lower: {mu_r: 300}, upper: {mu_r: 100}}\npotentials: {top: 0, bottom: 100}\n"

func serviceOf(n *testnode.Node) *sim.Service { return sim.New(n.Models, n.Federation) }

// importCube makes the study "cube", of a design if one is named.
func importCube(t *testing.T, n *testnode.Node, design string) error {
	call := testnode.CallWithFiles(map[string]string{"cube.msh": sample.LayeredCube(2), "physics.yaml": twoLayers})
	request := api.StudyRequest{Authored: api.Authored{File: "cube.msh"}, Physics: "physics.yaml", Design: design}
	_, err := serviceOf(n).Import(t.Context(), call, request)
	return err
}

func solve(t *testing.T, n *testnode.Node, reference, as string) (api.SolveResult, error) {
	return serviceOf(n).Solve(t.Context(), testnode.PlainCall(), api.SolveRequest{Reference: api.Reference{Ref: reference}, As: as})
}

func status(t *testing.T, n *testnode.Node, target api.Target) api.Study {
	t.Helper()
	study, err := serviceOf(n).Status(t.Context(), testnode.PlainCall(), target)
	testkit.Check(t, err)
	return study
}

func TestAStudyStaysPinnedToTheVersionOfItsDesign(t *testing.T) {
	acme, cube := testnode.Alone(t), api.Target{Ref: "cube"}
	acme.Commit("core", testnode.NamedPoint("a"))
	testkit.Check(t, importCube(t, acme, "core"))
	testnode.WantEqual(t, "at first", status(t, acme, cube).DesignState, "current")

	acme.Commit("core", testnode.NamedPoint("b"))
	_, err := solve(t, acme, "cube", "")
	testkit.Check(t, err)
	testnode.WantEqual(t, "the design", status(t, acme, cube).Physics.Design, "acme/core@1")
	testnode.WantEqual(t, "after a change", status(t, acme, cube).DesignState, "stale")

	acme.RemoveRef("core")
	testnode.WantEqual(t, "after its removal", status(t, acme, cube).DesignState, "denied")
}

func TestAStudyOfAnAbsentDesignIsNotStored(t *testing.T) {
	acme := testnode.Alone(t)
	testnode.WantFault(t, importCube(t, acme, "core"), fault.NotFound, "the study's design")
	testnode.WantEqual(t, "versions", acme.RowsIn("versions"), 0)
}

func TestAPreviewAsAPartnerTellsNothingOfAnUnsharedDesign(t *testing.T) {
	acme, beta := testnode.Pair(t)
	acme.Commit("core", testnode.NamedPoint("a"))
	testkit.Check(t, importCube(t, acme, "core"))
	acme.Grant(beta, "cube", api.Terms{})
	testnode.WantEqual(t, "the design's state", status(t, acme, api.Target{Ref: "cube", AsPartner: "beta"}).DesignState, "denied")
}

func TestAPartnersStudyIsSolvedOnlyIntoAnOwnModel(t *testing.T) {
	acme, beta := testnode.Pair(t, sim.Handlers()...)
	testkit.Check(t, importCube(t, acme, ""))
	acme.Grant(beta, "cube", api.Terms{Write: true})
	_, err := solve(t, beta, "acme/cube", "")
	testnode.WantFault(t, err, fault.Usage, "--as")

	solved, err := solve(t, beta, "acme/cube", "mine")
	testkit.Check(t, err)
	testnode.WantEqual(t, "the model", solved.Model, "mine")
}

func TestSolvingAnOlderVersionOverwritesNothing(t *testing.T) {
	acme := testnode.Alone(t)
	testkit.Check(t, importCube(t, acme, ""))
	physics := api.PhysicsRequest{Reference: api.Reference{Ref: "cube"}, Text: strings.Replace(twoLayers, "300", "200", 1)}
	_, err := serviceOf(acme).SetPhysics(t.Context(), testnode.PlainCall(), physics)
	testkit.Check(t, err)
	_, err = solve(t, acme, "cube@1", "")
	testnode.WantFault(t, err, fault.Conflict, "version 2")
}

func TestAStudyIsSolvedOnTheBranchThatIsNamed(t *testing.T) {
	acme := testnode.Alone(t)
	testkit.Check(t, importCube(t, acme, ""))
	branch := api.NameRequest{Reference: api.Reference{Ref: "cube"}, Name: "trial"}
	_, err := acme.Models.NewBranch(t.Context(), testnode.PlainCall(), branch)
	testkit.Check(t, err)
	solved, err := solve(t, acme, "cube@trial", "")
	testkit.Check(t, err)
	testnode.WantEqual(t, "the branch", solved.Branch, "trial")
}

func TestAModelThatIsNoStudyIsNeitherReadNorWrittenAsOne(t *testing.T) {
	acme := testnode.Alone(t)
	acme.Commit("m", testnode.NamedPoint("a"))
	_, err := sim.Energy.Read(t.Context(), acme.Federation, testnode.PlainCall(), api.GroupRequest{Target: api.Target{Ref: "m"}})
	testnode.WantFault(t, err, fault.Invalid, "not a study")
	err = sim.Format((*magnetostatics.Study).WriteVTK)(t.Context(), io.Discard, "m", testnode.NamedPoint("a"))
	testnode.WantFault(t, err, fault.Invalid, "not a study")
}
