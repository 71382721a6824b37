package plib

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/textfile"
)

// readCSV takes what spreadsheets save: commas, semicolons or tabs, in any encoding.
func (a *author) readCSV(name string) (lines []line, marks decimalMarks, err error) {
	text, err := textfile.Read(a.fsys, name, textfile.DecodeLegacy)
	if err != nil {
		return nil, marks, err
	}
	text = strings.TrimRight(text, "\x1a")
	head, _, _ := strings.Cut(strings.TrimLeft(text, "\n"), "\n")
	separator := separatorOf(text)
	if len(head) == len("sep=;") && strings.HasPrefix(head, "sep=") {
		text, separator = strings.Replace(text, head, "", 1), head[len("sep="):]
	}
	marks.semicolons = separator == ";"
	in := csv.NewReader(strings.NewReader(text))
	in.Comma, in.FieldsPerRecord, in.TrimLeadingSpace = rune(separator[0]), -1, separator != "\t"
	for {
		cells, err := in.Read()
		if problem, ok := errors.AsType[*csv.ParseError](err); ok {
			return nil, marks, fault.Invalid.Errorf("%s:%d:%d: %w", name, problem.Line, problem.Column, problem.Err)
		} else if errors.Is(err, io.EOF) && len(lines) == 0 {
			return nil, marks, fault.Invalid.Errorf("%s:1:1: the table is empty", name)
		} else if err != nil {
			return lines, marks, nil
		} else if number, _ := in.FieldPos(0); strings.TrimSpace(strings.Join(cells, "")) != "" {
			lines = append(lines, line{fmt.Sprintf("%s:%d", name, number), cells})
			marks.note(cells)
		}
	}
}

// separatorOf returns the mark that stands on the most lines. A comma loses a tie, since numbers and text hold them too.
func separatorOf(text string) string {
	lines := map[string]int{}
	marks := []string{"\t", ";", "|", ","}
	for line := range strings.Lines(text) {
		for _, mark := range marks {
			if strings.Contains(line, mark) {
				lines[mark]++
			}
		}
	}
	if best := slices.MaxFunc(marks, func(x, y string) int { return lines[x] - lines[y] }); lines[best] > 0 && lines[best] >= strings.Count(strings.TrimSpace(text), "\n")/2 {
		return best
	}
	return ","
}

var (
	heading  = regexp.MustCompile(`^\s*(.*?)\s*(?:[\[(](.*)[\])])?\s*$`)
	fraction = regexp.MustCompile(`^[+-]?\d+[,.]\d+$`)
	// In these, a comma or a point may part either thousands or decimals.
	ambiguous = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}[,.]\d{3}$`)
)

// decimalMarks is what a table shows of how it writes decimals.
type decimalMarks struct{ comma, point, semicolons bool }

func (m *decimalMarks) note(cells []string) {
	for _, cell := range cells {
		if cell = strings.TrimSpace(cell); fraction.MatchString(cell) && !ambiguous.MatchString(cell) {
			m.comma, m.point = m.comma || strings.Contains(cell, ","), m.point || strings.Contains(cell, ".")
		}
	}
}

// settle reports whether the mark in an ambiguous number surely parts decimals.
func (m decimalMarks) settle(number string) bool {
	if strings.Contains(number, ",") {
		return !m.point && (m.comma || m.semicolons)
	}
	return !m.comma && (m.point || !m.semicolons)
}

// isTitle reports whether a line above the headings is one text that names no property.
func (l line) isTitle(c *Class) bool {
	filled := slices.DeleteFunc(slices.Clone(l.cells), func(cell string) bool { return strings.TrimSpace(cell) == "" })
	return len(filled) == 1 && c.property(heading.FindStringSubmatch(strings.ReplaceAll(filled[0], "\n", " "))[1]) == nil
}
