package plib

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/textfile"
)

// foreign matches what Cyrillic, Greek or East Asian bytes look like when they are read as Windows-1252.
var foreign = regexp.MustCompile(`[^\x00-\x7f\xa0]{4}|\x{fffd}`)

// decodeUnlabelled reads a table whose encoding is not named. Bytes do not say which code page they are in, so
// Windows-1252, which most spreadsheets save, is taken with a warning, and only where the text looks Western.
func (a *author) decodeUnlabelled(name string, data []byte) (string, error) {
	text, err := textfile.DecodeLegacy(name, data)
	if err != nil || textfile.IsUnicode(data) {
		return text, err
	}
	const advice = "save it as UTF-8, or name its code page beside 'file', as in 'encoding: windows-1251'"
	lineOf := func(at int) int { return strings.Count(text[:at], "\n") + 1 }
	if at := foreign.FindStringIndex(text); at != nil {
		return "", fault.Invalid.Errorf("%s:%d: the table is neither Unicode nor Windows-1252: %s", name, lineOf(at[0]), advice)
	}
	at := max(0, strings.IndexFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }))
	first, _ := utf8.DecodeRuneInString(text[at:])
	a.Warnings = append(a.Warnings, fmt.Sprintf("%s:%d: read as Windows-1252, which gives %q here; if that is wrong, %s", name, lineOf(at), first, advice))
	return text, nil
}

// readCSV takes what spreadsheets save: commas, semicolons or tabs, in Unicode or a code page.
func (a *author) readCSV(name string, page encoding.Encoding) (lines []line, marks decimalMarks, err error) {
	decode := a.decodeUnlabelled
	if page != nil {
		decode = func(name string, data []byte) (string, error) { return textfile.DecodeFrom(page, name, data) }
	}
	text, err := textfile.Read(a.fsys, name, decode)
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
	const cellBytes = 400 // as text, as a value and as a part of the graph
	count := strings.Count(text, separator) + strings.Count(text, "\n")
	if err := memory.Take(memory.ContextOf(a.fsys), cellBytes*int64(count)); err != nil {
		return nil, marks, err
	}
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
