package magnetostatics

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
)

const vtkTetrahedron = 10

// array is numbers for ParaView.
type array struct {
	name   string
	width  int
	values []float64
}

// arrays returns the data of the nodes and of the elements. A region is its place among the regions by name.
func (s *Study) arrays() (ofNodes, ofElements []array) {
	regions, _ := s.regionOfElements() // an element with none has -1
	names, places := slices.Sorted(maps.Keys(s.Regions)), make([]float64, len(regions))
	for e, region := range regions {
		places[e] = float64(slices.Index(names, region))
	}
	ofElements = []array{{"region", 1, places}}
	for _, name := range s.Fields() {
		if name == potentialField {
			ofNodes = []array{{name, 1, s.fields[name]}}
		} else {
			ofElements = append(ofElements, array{name, len(s.fields[name]) / len(regions), s.fields[name]})
		}
	}
	return ofNodes, ofElements
}

func writeRows[T any](out *bufio.Writer, prefix string, values []T, width int) {
	for row := range slices.Chunk(values, width) {
		text := fmt.Sprint(row)
		fmt.Fprintln(out, prefix+text[1:len(text)-1])
	}
}

func (s *Study) corners() []int32 {
	return flatten(s.mesh.Tetrahedra, func(t *[4]int32) []int32 { return t[:] })
}

// WriteVTK writes the legacy format.
func (s *Study) WriteVTK(w io.Writer) error {
	out, nodes, cells := bufio.NewWriter(w), len(s.mesh.Nodes), len(s.mesh.Tetrahedra)
	fmt.Fprintf(out, "# vtk DataFile Version 3.0\nstepmesh study\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS %d double\n", nodes)
	writeRows(out, "", flatten(s.mesh.Nodes, components), 3)
	fmt.Fprintf(out, "CELLS %d %d\n", cells, 5*cells)
	writeRows(out, "4 ", s.corners(), 4)
	fmt.Fprintf(out, "CELL_TYPES %d\n", cells)
	writeRows(out, "", slices.Repeat([]int{vtkTetrahedron}, cells), 1)
	ofNodes, ofElements := s.arrays()
	for i, arrays := range [][]array{ofElements, ofNodes} {
		for j, a := range arrays {
			if j == 0 {
				fmt.Fprintf(out, "%s_DATA %d\n", []string{"CELL", "POINT"}[i], len(a.values)/a.width)
			}
			fmt.Fprintf(out, map[int]string{1: "SCALARS %s double 1\nLOOKUP_TABLE default\n", 3: "VECTORS %s double\n"}[a.width], a.name)
			writeRows(out, "", a.values, a.width)
		}
	}
	return out.Flush()
}

// WriteVTU writes the XML format.
func (s *Study) WriteVTU(w io.Writer) error {
	out, cells := bufio.NewWriter(w), len(s.mesh.Tetrahedra)
	section := func(tag, numberType string, arrays ...array) {
		fmt.Fprintf(out, "<%s>\n", tag)
		for _, a := range arrays {
			fmt.Fprintf(out, `<DataArray type="%s" Name="%s" NumberOfComponents="%d" format="ascii">`+"\n", numberType, a.name, a.width)
			for _, x := range a.values {
				out.WriteString(strconv.FormatFloat(x, map[bool]byte{true: 'f', false: 'g'}[numberType == "Int32"], -1, 64) + " ")
			}
			out.WriteString("\n</DataArray>\n")
		}
		fmt.Fprintf(out, "</%s>\n", tag)
	}
	fmt.Fprintf(out, `<?xml version="1.0"?>`+"\n"+`<VTKFile type="UnstructuredGrid" version="0.1"><UnstructuredGrid><Piece NumberOfPoints="%d" NumberOfCells="%d">`+"\n", len(s.mesh.Nodes), cells)
	var connectivity, offsets []float64
	for i, node := range s.corners() {
		if connectivity = append(connectivity, float64(node)); i%4 == 3 {
			offsets = append(offsets, float64(i+1))
		}
	}
	ofNodes, ofElements := s.arrays()
	section("PointData", "Float64", ofNodes...)
	section("CellData", "Float64", ofElements...)
	section("Points", "Float64", array{"points", 3, flatten(s.mesh.Nodes, components)})
	section("Cells", "Int32", array{"connectivity", 1, connectivity}, array{"offsets", 1, offsets}, array{"types", 1, slices.Repeat([]float64{vtkTetrahedron}, cells)})
	out.WriteString("</Piece></UnstructuredGrid></VTKFile>\n")
	return out.Flush()
}
