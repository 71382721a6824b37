package sample

import (
	"fmt"
	"strings"
)

// LayeredCube returns a Gmsh mesh of the unit cube, with an even number of cells along each side. Its groups are the
// volumes lower and upper, and the faces bottom, top, left and right.
func LayeredCube(cells int) string {
	var nodes, elements strings.Builder
	n, count := cells+1, 0
	add := func(kind, group int, corners ...int) {
		count++
		fmt.Fprintf(&elements, "%d %d 2 %d %[3]d %s\n", count, kind, group, strings.Trim(fmt.Sprint(corners), "[]"))
	}
	for i := range n * n * n {
		x, y, z, at := i%n, i/n%n, i/n/n, i+1
		fmt.Fprintln(&nodes, at, float64(x)/float64(cells), float64(y)/float64(cells), float64(z)/float64(cells))
		face := func(on bool, group, a, b int) {
			if on {
				add(2, group, at, at+a, at+a+b)
				add(2, group, at, at+b, at+a+b)
			}
		}
		face(z%cells == 0 && max(x, y) < cells, 3+z/cells, 1, n)
		face(x%cells == 0 && max(y, z) < cells, 5+x/cells, n, n*n)
		for _, way := range [][2]int{{1, n}, {1, n * n}, {n, 1}, {n, n * n}, {n * n, 1}, {n * n, n}} {
			if max(x, y, z) < cells {
				add(4, 1+2*z/cells, at, at+way[0], at+way[0]+way[1], at+1+n+n*n)
			}
		}
	}
	return fmt.Sprintf("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n6\n3 1 \"lower\"\n3 2 \"upper\"\n2 3 \"bottom\"\n2 4 \"top\"\n"+
		"2 5 \"left\"\n2 6 \"right\"\n$EndPhysicalNames\n$Nodes\n%d\n%s$EndNodes\n$Elements\n%d\n%s$EndElements\n", n*n*n, &nodes, count, &elements)
}
