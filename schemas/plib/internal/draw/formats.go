package draw

import (
	"fmt"
	"html"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/geometry/plane"
)

func decimal(x float64) string {
	text := strconv.FormatFloat(plane.Rounded(x, 9), 'f', -1, 64)
	if !strings.Contains(text, ".") {
		text += ".0"
	}
	return text
}

// WriteDXF writes release 12 of the format, which every reader takes.
func WriteDXF(w io.Writer, curves []brep.Curve) error {
	var out strings.Builder
	pair := func(code int, value string) { fmt.Fprintf(&out, "%3d\r\n%s\r\n", code, value) }
	point := func(code int, v brep.Vec) {
		for i, x := range []float64{v.X, v.Y, v.Z} {
			pair(code+10*i, decimal(x))
		}
	}
	out.WriteString("  0\r\nSECTION\r\n  2\r\nHEADER\r\n  9\r\n$ACADVER\r\n  1\r\nAC1009\r\n  0\r\nENDSEC\r\n  0\r\nSECTION\r\n  2\r\nENTITIES\r\n")
	for _, c := range curves {
		kind := map[bool]string{true: "CIRCLE", false: "ARC"}[c.Extent > brep.FullTurn-1e-9]
		if c.Radius == 0 {
			kind = "LINE"
		}
		pair(0, kind)
		if pair(8, "0"); kind == "LINE" {
			point(10, c.At(0))
			point(11, c.At(1))
			continue
		}
		// An arc lies in the axes that the format derives from its normal.
		z, x := c.Frame.Z, brep.Vec{Z: 1}.Cross(c.Frame.Z)
		if math.Abs(z.X) < 1.0/64 && math.Abs(z.Y) < 1.0/64 {
			x = brep.Vec{Y: 1}.Cross(z)
		}
		x = x.Unit()
		y := z.Cross(x)
		point(10, brep.Vec{X: c.Frame.Origin.Dot(x), Y: c.Frame.Origin.Dot(y), Z: c.Frame.Origin.Dot(z)})
		pair(40, decimal(c.Radius))
		if point(210, z); kind == "ARC" {
			start := math.Atan2(c.Frame.X.Dot(y), c.Frame.X.Dot(x)) + brep.FullTurn
			pair(50, decimal(math.Mod(start/degree, 360)))
			pair(51, decimal(math.Mod((start+c.Extent)/degree, 360)))
		}
	}
	_, err := io.WriteString(w, out.String()+"  0\r\nENDSEC\r\n  0\r\nEOF\r\n")
	return err
}

// igesSection is lines of 80 columns.
type igesSection struct {
	strings.Builder
	letter string
	lines  int
}

func (s *igesSection) line(text string) {
	s.lines++
	fmt.Fprintf(s, "%-72s%s%7d\n", text, s.letter, s.lines)
}

// fields writes a record in lines of at most width columns, each followed by a suffix.
func (s *igesSection) fields(fields []string, width int, suffix string) {
	text := ""
	for i, field := range fields {
		if len(text)+len(field) >= width {
			s.line(fmt.Sprintf("%-*s%s", width, text, suffix))
			text = ""
		}
		text += field + map[bool]string{true: ";", false: ","}[i == len(fields)-1]
	}
	s.line(fmt.Sprintf("%-*s%s", width, text, suffix))
}

// WriteIGES writes lines and arcs in millimetres, as version 5.3.
func WriteIGES(w io.Writer, curves []brep.Curve, title string) error {
	start, global, directory, parameters := &igesSection{letter: "S"}, &igesSection{letter: "G"}, &igesSection{letter: "D"}, &igesSection{letter: "P"}
	title = strings.Map(func(r rune) rune { return map[bool]rune{true: r, false: '_'}[r >= ' ' && r <= '~'] }, title)
	title = title[:min(len(title), 60)]
	start.line(title)
	name, now := fmt.Sprintf("%dH%s", len(title), title), "15H"+time.Now().UTC().Format("20060102.150405")
	global.fields([]string{"1H,", "1H;", name, name, "8Hstepmesh", "8Hstepmesh", "32", "38", "6", "308", "15", name, "1.0", "2", "2HMM", "1", "0.1",
		now, "0.000001", "0.0", "", "", "11", "0", now}, 72, "")
	add := func(kind, transformation int, numbers ...float64) (pointer int) {
		pointer, first, fields := directory.lines+1, parameters.lines+1, []string{strconv.Itoa(kind)}
		for _, x := range numbers {
			fields = append(fields, decimal(x))
		}
		parameters.fields(fields, 64, fmt.Sprintf("%8d", pointer))
		directory.line(fmt.Sprintf("%8d%8d%8d%8d%8d%8d%8d%8d%8s", kind, first, 0, 0, 0, 0, transformation, 0, "00000000"))
		directory.line(fmt.Sprintf("%8d%8d%8d%8d%8d%32d", kind, 0, 0, parameters.lines+1-first, 0, 0))
		return pointer
	}
	const arc, line, matrix = 100, 110, 124
	for _, c := range curves {
		if from, to := c.At(0), c.At(1); c.Radius == 0 {
			add(line, 0, from.X, from.Y, from.Z, to.X, to.Y, to.Z)
			continue
		}
		x, y, z, o, end := c.Frame.X, c.Frame.Y(), c.Frame.Z, c.Frame.Origin, plane.Polar(c.Radius, c.Extent)
		add(arc, add(matrix, 0, x.X, y.X, z.X, o.X, x.Y, y.Y, z.Y, o.Y, x.Z, y.Z, z.Z, o.Z), 0, 0, 0, c.Radius, 0, end.X, end.Y)
	}
	end := &igesSection{letter: "T"}
	end.line(fmt.Sprintf("S%7dG%7dD%7dP%7d", start.lines, global.lines, directory.lines, parameters.lines))
	_, err := io.WriteString(w, start.String()+global.String()+directory.String()+parameters.String()+end.String())
	return err
}

// WriteSVG writes curves of the XY plane at their true size.
func WriteSVG(w io.Writer, curves []brep.Curve, title string) error {
	var path strings.Builder
	low, high := plane.Pt(math.Inf(1), math.Inf(1)), plane.Pt(math.Inf(-1), math.Inf(-1))
	for _, c := range curves {
		const samples = 32
		for i := range samples + 1 {
			p := c.At(float64(i) / samples)
			low, high = plane.Pt(min(low.X, p.X), min(low.Y, -p.Y)), plane.Pt(max(high.X, p.X), max(high.Y, -p.Y))
		}
		at := func(t float64) string { return decimal(c.At(t).X) + " " + decimal(-c.At(t).Y) }
		if c.Radius == 0 {
			fmt.Fprintf(&path, "M%sL%s", at(0), at(1))
			continue
		}
		half := fmt.Sprintf("A%s %[1]s 0 0 %d ", decimal(c.Radius), map[bool]int{true: 1}[c.Frame.Z.Z < 0])
		fmt.Fprintf(&path, "M%s%s%s%s%s", at(0), half, at(0.5), half, at(1))
	}
	margin := high.Sub(low).Len() / 20
	size := high.Sub(low).Add(plane.Pt(2*margin, 2*margin))
	_, err := fmt.Fprintf(w, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="%.4f %.4f %.4f %.4f" width="%.4[3]fmm" height="%.4[4]fmm">`+"\n<title>%s</title>\n"+
		`<path d="%s" fill="none" stroke="#1c2430" stroke-width="%.4f" stroke-linecap="round"/>`+"\n</svg>\n",
		low.X-margin, low.Y-margin, size.X, size.Y, html.EscapeString(title), path.String(), margin/14)
	return err
}
