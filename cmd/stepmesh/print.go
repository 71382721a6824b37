package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/dustin/go-humanize"
	"github.com/mattn/go-runewidth"

	"github.com/stepmesh/stepmesh/cmd/stepmesh/internal/terminal"
)

// printResult prints one result: as a line of JSON under --json, or else for people.
func printResult[T any](a *app, result T, forPeople func(T)) error {
	if a.json {
		return writeJSON(a.stdout, result)
	}
	forPeople(result)
	return nil
}

func writeJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// printf prints a line for people. Names from files and partners may be among its arguments: see terminal.Printable.
func (a *app) printf(format string, args ...any) {
	for i, arg := range args {
		if text, ok := arg.(string); ok {
			args[i] = terminal.Printable(text)
		}
	}
	fmt.Fprintf(a.stdout, format+"\n", args...)
}

// count returns "1 part" or "6,425 parts".
func count[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return humanize.Comma(int64(n)) + " " + noun
}

// table is rows of text in aligned columns. A column that is empty in every row is left out.
type table struct {
	headings []string
	rows     [][]string
}

func newTable(headings ...string) *table { return &table{headings: headings} }

func (t *table) add(cells ...string) {
	for i, cell := range cells {
		cells[i] = terminal.Printable(cell)
	}
	t.rows = append(t.rows, cells)
}

// widthOf returns the columns that text takes. It spares most tables the milliseconds that runewidth needs to start.
func widthOf(text string) int {
	if strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII && !strings.ContainsRune("│├└─→", r) }) {
		return runewidth.StringWidth(text)
	}
	return utf8.RuneCountInString(text)
}

// printTable prints the table, or whenEmpty if it has no rows.
func (a *app) printTable(t *table, whenEmpty string) {
	if len(t.rows) == 0 {
		a.printf("%s", whenEmpty)
		return
	}
	widths := make([]int, len(t.headings))
	for _, row := range t.rows {
		for i, cell := range row {
			if cell != "" {
				widths[i] = max(widths[i], len(t.headings[i]), widthOf(cell))
			}
		}
	}
	var out strings.Builder
	for _, row := range append([][]string{t.headings}, t.rows...) {
		var line strings.Builder
		for i, cell := range row {
			if widths[i] > 0 {
				line.WriteString(cell + strings.Repeat(" ", widths[i]+2-widthOf(cell)))
			}
		}
		out.WriteString(strings.TrimRight(line.String(), " ") + "\n")
	}
	fmt.Fprint(a.stdout, out.String())
}
