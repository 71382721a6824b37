package magnetostatics

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/magnetostatics/internal/fem"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance*math.Abs(want) }

func runIn(t testing.TB, folder, program string, args ...string) {
	t.Helper()
	command := exec.Command(corpus.Program(t, program), args...)
	command.Dir = folder
	if out, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", program, err, out)
	}
}

// gmsh returns the mesh of a geometry in testdata, whose elements are of about a size.
func gmsh(t testing.TB, geometry string, size float64, args ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "mesh")
	runIn(t, "testdata", "gmsh", append([]string{"-3", geometry + ".geo", "-setnumber", "size", fmt.Sprint(size), "-format", "msh41", "-o", path}, args...)...)
	return string(must(os.ReadFile(path)))
}

func importText(mesh, physics string) (*Study, error) {
	s, _, err := Import(fstest.MapFS{"mesh": {Data: []byte(mesh)}, "p.yaml": {Data: []byte(physics)}}, "mesh", "p.yaml")
	return s, err
}

// trySolving goes by way of the stored form, as a node does.
func trySolving(t testing.TB, mesh, physics string) (*Study, error) {
	s, err := importText(mesh, physics)
	if err == nil {
		s, _, err = must(Of(must(s.Graph()))).Solve(t.Context(), func(int, float64) {})
	}
	return s, err
}

func solved(t testing.TB, mesh, physics string) *Study {
	t.Helper()
	s, err := trySolving(t, mesh, "formulation: scalar-potential\n"+physics)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

const layers = "regions: {lower: {mu_r: 300}, upper: {mu_r: 100}}\n"

func TestTheCubeIsLinearInEveryFormatThatGmshWrites(t *testing.T) {
	for _, args := range [][]string{{}, {"-format", "msh22"}, {"-format", "unv"}, {"-order", "2"}, {"-format", "unv", "-order", "2"}} {
		mesh := gmsh(t, "layers", 0.2, args...)
		s := solved(t, mesh, "regions: {lower: {mu_r: 1}, upper: {mu_r: 1}}\npotentials: {top: 0, bottom: 100}")
		for i, node := range s.mesh.Nodes {
			if got := s.fields[potentialField][i]; math.Abs(got-100*(1-node[2])) > 1e-6 && (len(args) == 0 || args[len(args)-1] != "2") {
				t.Fatalf("%v: the potential at %v is %g", args, node, got)
			}
		}
		s = solved(t, mesh, layers+"potentials: {top: 0, bottom: 100}")
		b := fem.Mu0 * 100 * 150
		if got := *must(s.Probe(Vec{0.3, 0.4, 0.5})).Potential; !near(got, 75, 1e-8) || !near(must(s.Flux("top")), b, 1e-8) || !near(must(s.Energy("")), b*100/2, 1e-8) {
			t.Errorf("%v: the interface has %g, the flux is %g and the energy %g", args, got, must(s.Flux("top")), must(s.Energy("")))
		}
	}
}

func TestFieldsApproachTheoryAsTheMeshIsRefined(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	const loop = "coils: [{current: 1000, radius: 2.5}]\npotentials: {outside: 0}\n"
	cases := []struct {
		name, physics string
		want          float64
	}{
		{"a sphere in a uniform field", "regions: {ball: {mu_r: 10}, air: {mu_r: 1}}\nfield: [0, 0, 1000]\npotentials: {outside: 0}", 3 * 1000.0 / 12},
		// At the centre, only the uniform part of the coil's field counts.
		{"a sphere in a coil", loop + "regions: {ball: {mu_r: 4}, air: {mu_r: 1}}", 3 * 1000 / (2 * 2.5) / 6},
		{"a magnet", "regions: {ball: {br: [0, 0, 1.2]}, air: {mu_r: 1}}\npotentials: {outside: 0}", -1.2 / fem.Mu0 / 3},
	}
	coarse, fine := gmsh(t, "sphere", 0.3), gmsh(t, "sphere", 0.09)
	for _, c := range cases {
		miss := func(mesh string) float64 {
			return math.Abs(must(solved(t, mesh, c.physics).Probe(Vec{})).H[2]/c.want - 1)
		}
		before, after := miss(coarse), miss(fine)
		if t.Logf("%s: %.2f%%, then %.2f%%", c.name, 100*before, 100*after); after > 0.02 || after >= before {
			t.Errorf("%s is not within 2%%, or no better", c.name)
		}
	}
	inAir := solved(t, coarse, loop+"regions: {ball: {mu_r: 1}, air: {mu_r: 1}}")
	if got := must(inAir.Probe(Vec{0, 0, 2})).H[2]; !near(got, 1000*2.5*2.5/2/math.Pow(2.5*2.5+4, 1.5), 1e-6) {
		t.Errorf("the field on the coil's axis is %g", got)
	}
}

func TestEachConstraintGivesTheSameUniformField(t *testing.T) {
	const air = "regions: {lower: {mu_r: 1}, upper: {mu_r: 1}}\n"
	for constraint, want := range map[string]Vec{
		fmt.Sprintf("potentials: {bottom: 0}\nfluxes: {top: %g}", 100*fem.Mu0):   {0, 0, 100},
		fmt.Sprintf("potentials: {bottom: 0}\nfloating: {top: %g}", 100*fem.Mu0): {0, 0, 100},
		"antisymmetry: [top]\nsymmetry: [left]\npotentials: {bottom: 100}":       {0, 0, 100},
		"potentials: {left: 0}\nperiodic: [{from: left, to: right, step: -100}]": {100, 0, 0},
	} {
		if got := *must(solved(t, sample.LayeredCube(4), air+constraint).Probe(Vec{0.3, 0.6, 0.7})).H; got.Plus(-1, want).Len() > 1e-6 {
			t.Errorf("%s: H is %v", constraint, got)
		}
	}
}

func TestWhatCannotBeSolvedIsRefusedByName(t *testing.T) {
	const formulation, fixed = "formulation: scalar-potential\n", "potentials: {top: 0}\n"
	cube := sample.LayeredCube(2)
	for want, input := range map[string][2]string{
		"upper has no material":                 {cube, formulation + fixed + "regions: {lower: {mu_r: 1}}"},
		"no reference potential":                {cube, formulation + layers},
		"is flat":                               {strings.Replace(cube, "\n2 0.5 0 0\n", "\n2 0 0 0\n", 1), formulation + layers + fixed},
		`p.yaml:3:14: the mesh has no group "t`: {cube, formulation + layers + "potentials: {tpo: 0}"},
		"vector-potential can be described":     {cube, "formulation: vector-potential\n" + layers + fixed},
		"cut short":                             {strings.Split(cube, "$EndNodes")[0], formulation + layers + fixed},
	} {
		if _, err := trySolving(t, input[0], input[1]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzImport(f *testing.F) {
	f.Add(sample.LayeredCube(2), "formulation: scalar-potential\n"+layers+"potentials: {top: 0, bottom: 1}")
	f.Add("-1\n2411\n1 1 1 11\n0 0 0\n-1\n-1\n2412\n1 111 1 1 7 4\n1 1 1 1\n-1\n", "coils: [{current: 1, radius: 1}]")
	f.Add("$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 1 1 1\n0 1 0 1\n1\n0 0 0\n$EndNodes\n", "")
	f.Fuzz(func(t *testing.T, mesh, physics string) {
		if s, err := importText(mesh, physics); err == nil {
			if g, err := s.Graph(); err == nil && len(must(Of(g)).mesh.Tetrahedra) != len(s.mesh.Tetrahedra) {
				t.Error("the stored mesh differs")
			}
		}
	})
}
