package magnetostatics

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/corpus"
)

// getDP solves the ball in its box, and returns the potential and the size of B at a point in the ball.
func getDP(t testing.TB, mesh string, saturating int, args ...string) (potential, b float64) {
	t.Helper()
	folder := t.TempDir()
	for name, text := range map[string][]byte{"ball.msh": []byte(mesh), "ball.pro": must(os.ReadFile("testdata/ball.pro"))} {
		if err := os.WriteFile(filepath.Join(folder, name), text, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	runIn(t, folder, "getdp", append([]string{"ball.pro", "-setnumber", "saturating", strconv.Itoa(saturating), "-solve", "R", "-pos", "P"}, args...)...)
	last := func(name string) float64 {
		words := strings.Fields(string(must(os.ReadFile(filepath.Join(folder, name)))))
		return must(strconv.ParseFloat(words[len(words)-1], 64))
	}
	return last("potential.txt"), last("b.txt")
}

var inTheBall = Vec{0.51, 0.52, 0.63}

func ballIn(material string) string {
	return fmt.Sprintf("regions: {ball: {%s}, air: {mu_r: 1}}\npotentials: {top: 0, bottom: 700000}", material)
}

func TestASaturatingBallAgreesWithGetDP(t *testing.T) {
	mesh := gmsh(t, "ball", 0.09, "-format", "msh22")
	potential, b := getDP(t, mesh, 1)
	got := must(solved(t, mesh, ballIn("mu_r: 100, js: 1.6")).Probe(inTheBall))
	linear := must(solved(t, mesh, ballIn("mu_r: 100")).Probe(inTheBall))
	t.Logf("B is %.6f, and %.6f by GetDP; without saturation %.6f", got.B.Len(), b, linear.B.Len())
	if !near(*got.Potential, potential, 0.01) || !near(got.B.Len(), b, 0.01) || near(linear.B.Len(), b, 0.1) {
		t.Errorf("got the potential %g, want %g", *got.Potential, potential)
	}
}

// Both sides start from the mesh's text. GetDP runs with its default direct solver, and with conjugate gradients.
func BenchmarkHalfAMillionTetrahedraBesideGetDP(b *testing.B) {
	mesh := gmsh(b, "ball", 0.0205, "-format", "msh22")
	var s *Study
	ours := corpus.Median(3, func() {
		s = solved(b, mesh, ballIn("mu_r: 100"))
		must(s.Graph())
	})
	theirs := func(args ...string) time.Duration {
		return corpus.Median(1, func() {
			if _, want := getDP(b, mesh, 0, args...); !near(must(s.Probe(inTheBall)).B.Len(), want, 1e-4) {
				b.Errorf("GetDP finds %g", want)
			}
		})
	}
	direct, iterative := theirs(), theirs("-ksp_type", "cg", "-pc_type", "jacobi", "-ksp_rtol", "1e-12")
	corpus.Figure(fmt.Sprintf("reading and solving %d tetrahedra", len(s.mesh.Tetrahedra)), "no slower than GetDP", ours <= min(direct, iterative),
		"%v; GetDP %v, or %v with conjugate gradients", ours, direct, iterative)
}
