package shapes

import (
	"bufio"
	"context"
	"encoding/xml"
	"fmt"
	"io"
	"iter"
	"math"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
)

const (
	// sheetSize is the longer side of a drawing, in the pixels in which hidden lines are found.
	sheetSize   = 2000
	sheetMargin = 40
	// maxSheetWork bounds the triangles, lines and pixels of one drawing.
	maxSheetWork = 2e9
)

var errSheetTooLarge = fault.Limit.Errorf("the model is too large for one drawing; draw a part of it")

// isometric looks at the origin from the front, right and above, with z up. Its y points down the page.
var isometric = func() frame {
	f := newFrame(vec{}, vec{1, -1, 1}, vec{1, 1, 0})
	f.y = f.y.scale(-1)
	return f.inverse()
}()

// WriteSVG writes an isometric line drawing of the scene, without the lines that its faces hide.
func (s *Scene) WriteSVG(w io.Writer, title string) error {
	// Each point is some work, and merely finding the box round them all could take hours.
	if s.placedPoints() > maxSheetWork/10 {
		return errSheetTooLarge
	}
	ctx := s.context()
	box, ok := s.box(isometric, true)
	if err := memory.Take(ctx, s.sheetBytes()); err != nil {
		return err
	}
	if !ok {
		return fault.Invalid.Errorf("there is no geometry to draw")
	}
	size := vec(box.Max).sub(box.Min)
	k := sheetSize / max(size[0], size[1], 1e-9)
	view := scaling(k)
	view.origin = vec{sheetMargin, sheetMargin}.sub(vec(box.Min).scale(k))
	view = view.after(isometric)
	page := newPaper(int(size[0]*k)+2*sheetMargin, int(size[1]*k)+2*sheetMargin)
	if err := page.draw(ctx, s.placedShapes(view)); err != nil {
		return err
	}

	out := bufio.NewWriter(w)
	fmt.Fprintf(out, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" width="%d" height="%d">`+"\n<title>",
		page.width, page.height, page.width/2, page.height/2)
	_ = xml.EscapeText(out, []byte(title)) // Flush reports any failure
	out.WriteString("</title>\n")
	if skipped := s.Skipped(); skipped != (Skipped{}) {
		fmt.Fprintf(out, "<desc>Not drawn: %s.</desc>\n", skipped)
	}
	out.WriteString(`<rect width="100%" height="100%" fill="#fff"/>` + "\n" +
		`<g fill="none" stroke="#1c2430" stroke-width="2.6" stroke-linecap="round" stroke-linejoin="round">` + "\n")
	// XML parsers limit the length of an attribute.
	for strokes := range slices.Chunk(page.strokes, 2000) {
		writePath(out, strokes)
	}
	out.WriteString("</g>\n</svg>\n")
	return out.Flush()
}

// sheetBytes is the memory for the depth buffer, and for drawing the largest shape.
func (s *Scene) sheetBytes() int64 {
	const side, cornerWork, coordinateWork = sheetSize + 2*sheetMargin, 60, 8
	largest := 0
	for _, shape := range s.Shapes {
		largest = max(largest, coordinateWork*len(shape.Edges))
		for _, mesh := range shape.Meshes {
			largest = max(largest, cornerWork*len(mesh.Triangles))
		}
	}
	return 4*side*side + int64(largest)
}

// dot is a place on the page, in tenths of a pixel as it is written. A drawing may have millions.
type dot [2]int16

func dotAt(p vec) dot {
	return dot{int16(math.RoundToEven(10 * p[0])), int16(math.RoundToEven(10 * p[1]))}
}

func (d dot) write(out *bufio.Writer, command byte) {
	fmt.Fprintf(out, "%c%d.%d %d.%d", command, d[0]/10, d[0]%10, d[1]/10, d[1]%10)
}

func writePath(out *bufio.Writer, strokes [][2]dot) {
	out.WriteString(`<path d="`)
	for i, stroke := range strokes {
		if i == 0 || stroke[0] != strokes[i-1][1] {
			stroke[0].write(out, 'M')
		}
		stroke[1].write(out, 'L')
	}
	out.WriteString("\"/>\n")
}

// paper finds visible lines with a depth buffer. A greater z is nearer.
type paper struct {
	width, height int
	nearest       []float32
	strokes       [][2]dot
	budget        budget
}

func newPaper(width, height int) *paper {
	return &paper{
		width: width, height: height, budget: budget{maxSheetWork},
		nearest: slices.Repeat([]float32{-math.MaxFloat32}, width*height),
	}
}

// draw finds the visible lines of shapes.
func (s *paper) draw(ctx context.Context, shapes iter.Seq2[*Shape, frame]) error {
	const strokeBytes = 24 // with room to grow
	meter := memory.NewMeter(ctx)
	for _, pass := range []func(*Shape, frame){s.cover, s.outline} {
		for shape, placement := range shapes {
			before := len(s.strokes)
			pass(shape, placement)
			if s.budget.spent() {
				return errSheetTooLarge
			}
			if err := meter.Add(strokeBytes * int64(len(s.strokes)-before)); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}

func project(shape *Shape, coordinates []float32, placement frame) []vec {
	points := make([]vec, len(coordinates)/3)
	for i := range points {
		points[i] = placement.place(shape.point(coordinates, i))
	}
	return points
}

// turn2 is twice the area of a triangle on the page, with the sign of its direction.
func turn2(a, b, c vec) float64 { return (b[0]-a[0])*(c[1]-a[1]) - (b[1]-a[1])*(c[0]-a[0]) }

func (s *paper) cover(shape *Shape, placement frame) {
	for _, mesh := range shape.Meshes {
		points := project(shape, mesh.Points, placement)
		for t := range slices.Chunk(mesh.Triangles, 3) {
			s.coverTriangle(points[t[0]], points[t[1]], points[t[2]])
		}
	}
}

func (s *paper) coverTriangle(a, b, c vec) {
	area := turn2(a, b, c)
	top, bottom := max(0, int(math.Ceil(min(a[1], b[1], c[1])))), min(s.height-1, int(max(a[1], b[1], c[1])))
	if !s.budget.spend(20) || area == 0 {
		return
	}
	for y := top; y <= bottom; y++ {
		left, right := math.Inf(1), math.Inf(-1)
		for _, side := range [][2]vec{{a, b}, {b, c}, {c, a}} {
			if f := (float64(y) - side[0][1]) / (side[1][1] - side[0][1]); f >= 0 && f <= 1 {
				x := side[0][0] + f*(side[1][0]-side[0][0])
				left, right = min(left, x), max(right, x)
			}
		}
		if left > right || !s.budget.spend(4+int(right-left)) {
			continue
		}
		for x := max(0, int(math.Ceil(left))); x <= min(s.width-1, int(right)); x++ {
			p := vec{float64(x), float64(y)}
			z := (turn2(p, b, c)*a[2] + turn2(a, p, c)*b[2] + turn2(a, b, p)*c[2]) / area
			s.nearest[y*s.width+x] = max(s.nearest[y*s.width+x], float32(z))
		}
	}
}

// outline strokes a shape's edges, and the silhouettes where a curved face turns away.
func (s *paper) outline(shape *Shape, placement frame) {
	for ends := range slices.Chunk(project(shape, shape.Edges, placement), 2) {
		s.stroke(ends[0], ends[1])
	}
	for _, mesh := range shape.Meshes {
		points := project(shape, mesh.Points, placement)
		facing := map[[2]uint32]bool{}
		var sides [][2]uint32
		for t := range slices.Chunk(mesh.Triangles, 3) {
			front := turn2(points[t[0]], points[t[1]], points[t[2]]) > 0
			for i := range t {
				side := [2]uint32{t[i], t[(i+1)%3]}
				facing[side], sides = front, append(sides, side)
			}
		}
		s.budget.spend(30 * len(sides))
		for _, side := range sides {
			other, shared := facing[[2]uint32{side[1], side[0]}]
			// A mesh that comes with no edges is drawn by its borders.
			if shared && facing[side] && !other || !shared && len(shape.Edges) == 0 {
				s.stroke(points[side[0]], points[side[1]])
			}
		}
	}
}

func (s *paper) stroke(a, b vec) {
	steps := 1 + int(math.Hypot(b[0]-a[0], b[1]-a[1]))
	if !s.budget.spend(200 + 10*steps) {
		return
	}
	at := func(i int) vec {
		if i == steps {
			return b
		}
		return a.mix(b, float64(i)/float64(steps))
	}
	start := 0
	for i := 0; i <= steps; i++ {
		if i < steps && s.visible(a.mix(b, (float64(i)+0.5)/float64(steps))) {
			continue
		}
		// A hidden line shows for a few pixels where it meets a visible one.
		if length := i - start; length == steps || length > 4 {
			s.strokes = append(s.strokes, [2]dot{dotAt(at(start)), dotAt(at(i))})
		}
		start = i + 1
	}
}

// visible reports whether p is in front at any of the four pixels round it: a line lies on the faces that it bounds.
func (s *paper) visible(p vec) bool {
	const slack = 1.5
	x, y := min(max(int(p[0]), 0), s.width-2), min(max(int(p[1]), 0), s.height-2)
	at := y*s.width + x
	return p[2]+slack >= float64(min(s.nearest[at], s.nearest[at+1], s.nearest[at+s.width], s.nearest[at+s.width+1]))
}
