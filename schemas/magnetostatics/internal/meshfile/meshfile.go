// Package meshfile reads tetrahedral meshes from Gmsh MSH and I-DEAS UNV files.
package meshfile

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/textfile"
	"github.com/stepmesh/stepmesh/schemas/magnetostatics/internal/fem"
)

const maxItems = 100_000_000

// File is a mesh in the file's own unit.
type File struct {
	fem.Mesh
	Metres    float64 // in that unit
	Quadratic bool    // its elements had nodes along their edges, which are dropped
}

// element is a simplex by its corners.
type element struct {
	corners     []int32
	tetrahedron int32
}

type reader struct {
	File
	name   string
	lines  *bufio.Scanner
	number int
	text   string
	words  []string // what is left of the line
	nodes  map[int]int32
	seen   map[[4]int32]int32
}

// refusal is the panic that ends reading. It never leaves Read.
type refusal struct{ error }

// Read tells the format from the content.
func Read(name string, in io.Reader) (file *File, err error) {
	text := bufio.NewReader(in)
	head, _ := text.Peek(4) // a shorter file is refused below
	if in = text; len(head) > 0 {
		if wide, _ := textfile.Wide(head); wide != nil {
			in = wide.NewDecoder().Reader(text)
		}
	}
	r := &reader{File: File{Metres: 1}, name: name, lines: bufio.NewScanner(in), nodes: map[int]int32{}, seen: map[[4]int32]int32{}}
	r.lines.Buffer(nil, 16<<20)
	r.lines.Split(anyLineEnd)
	defer func() {
		switch caught := recover().(type) {
		case nil:
		case refusal:
			file, err = nil, caught.error
		default:
			panic(caught)
		}
	}()
	switch first := r.line(); {
	case strings.HasPrefix(first, "$"):
		r.msh()
	case first == "-1":
		r.unv()
	default:
		r.fail("this is neither a Gmsh MSH nor an I-DEAS UNV file")
	}
	if len(r.Tetrahedra) == 0 {
		r.fail("the mesh has no tetrahedra: mesh it in 3D, and put each volume in a group")
	}
	return &r.File, nil
}

func anyLineEnd(data []byte, atEOF bool) (int, []byte, error) {
	if i := bytes.IndexAny(data, "\r\n"); i >= 0 && data[i] == '\r' && i+1 < len(data) && data[i+1] != '\n' {
		return i + 1, data[:i], nil
	}
	return bufio.ScanLines(data, atEOF)
}

func (r *reader) fail(format string, args ...any) {
	panic(refusal{fault.Invalid.Errorf("%s:%d:1: %s", r.name, max(r.number, 1), fmt.Sprintf(format, args...))})
}

// more moves to the next line that is not blank.
func (r *reader) more() bool {
	for r.lines.Scan() {
		r.number++
		if r.text, r.words = strings.Trim(r.lines.Text(), " \t\r\x00\x1a"+textfile.BOM), nil; r.text != "" {
			return true
		}
	}
	if err := r.lines.Err(); err != nil {
		r.fail("%v", err)
	}
	return false
}

func (r *reader) line() string {
	if !r.more() {
		r.fail("the file is cut short")
	}
	return r.text
}

func (r *reader) word() (word string) {
	for len(r.words) == 0 {
		r.words = strings.Fields(r.line())
	}
	word, r.words = r.words[0], r.words[1:]
	return word
}

func (r *reader) whole() int {
	n, err := strconv.Atoi(r.word())
	if err != nil {
		r.fail("expected a whole number in %.60q", r.text)
	}
	return n
}

func (r *reader) count() int {
	n := r.whole()
	if n < 0 || n > maxItems {
		r.fail("a count of %d is outside the limit of %d", n, maxItems)
	}
	return n
}

func (r *reader) wholes(n int) []int {
	numbers := make([]int, 0, min(n, 16))
	for range n {
		numbers = append(numbers, r.whole())
	}
	return numbers
}

var fortranExponent = strings.NewReplacer("D", "E", "d", "e")

func (r *reader) real() float64 {
	x, err := strconv.ParseFloat(fortranExponent.Replace(r.word()), 64)
	if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
		r.fail("expected a number in %.60q", r.text)
	}
	return x
}

func (r *reader) addNode(tag int) {
	if _, taken := r.nodes[tag]; taken {
		r.fail("node %d is defined twice", tag)
	}
	r.nodes[tag], r.Nodes = int32(len(r.Nodes)), append(r.Nodes, fem.Vec{r.real(), r.real(), r.real()})
}

func (r *reader) addElement(tag int, corners []int) element {
	e := element{corners: make([]int32, len(corners))}
	for i, corner := range corners {
		var ok bool
		if e.corners[i], ok = r.nodes[corner]; !ok {
			r.fail("element %d uses node %d, which is not defined", tag, corner)
		}
	}
	if len(corners) == 4 {
		// Some formats repeat an element for each group that it is in.
		key := [4]int32(e.corners)
		slices.Sort(key[:])
		var repeated bool
		if e.tetrahedron, repeated = r.seen[key]; repeated {
			return e
		}
		e.tetrahedron, r.Tetrahedra = int32(len(r.Tetrahedra)), append(r.Tetrahedra, [4]int32(e.corners))
		if r.seen[key] = e.tetrahedron; r.Shape(int(e.tetrahedron)).Volume == 0 {
			r.fail("element %d is flat: its four corners lie in one plane", tag)
		}
	}
	return e
}

func (r *reader) group(name string) *fem.Group {
	if !utf8.ValidString(name) {
		name, _ = charmap.Windows1252.NewDecoder().String(name)
	}
	i := slices.IndexFunc(r.Groups, func(g *fem.Group) bool { return g.Name == name })
	if i < 0 {
		i, r.Groups = len(r.Groups), append(r.Groups, &fem.Group{Name: name})
	}
	return r.Groups[i]
}

func (e element) joins(g *fem.Group) {
	switch len(e.corners) {
	case 4:
		g.Elements = append(g.Elements, e.tetrahedron)
	case 3:
		g.Triangles = append(g.Triangles, [3]int32(e.corners))
	default:
		g.Nodes = append(g.Nodes, e.corners...)
	}
}
