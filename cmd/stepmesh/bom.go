package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/textfile"
	"github.com/stepmesh/stepmesh/node"
)

func init() { register(groupData, bomCommand) }

func bomCommand(a *app) *cobra.Command {
	var request node.BOMRequest
	var asCSV bool
	command := newCommand("bom REF", "Show the bill of materials", func(args []string) error {
		if request.Ref = args[0]; asCSV && a.json {
			return fault.Usage.Errorf("pass --csv or --json, not both")
		}
		result, err := call(a, node.BOM, request)
		if err != nil {
			return err
		}
		for _, gap := range result.Gaps {
			a.warn(fmt.Sprintf("the bill has a gap at %s (%s): %s", gap.Owner, gap.Reason, gap.Detail))
		}
		if asCSV {
			return writeBOMCSV(a.stdout, result.Lines, request.Flat)
		}
		return printResult(a, result.Lines, func(lines []node.BOMLine) {
			t := newTable("PART", "QUANTITY", "NAME", "REVISION", "MATERIAL", "OWNER", "NOTES")
			addBOMRows(t, lines, "", true, request.Deep)
			a.printTable(t, "The model has no parts.")
		})
	})
	command.Flags().BoolVar(&request.Deep, "deep", false, "follow links into other companies' models")
	command.Flags().BoolVar(&request.Flat, "flat", false, "list every product once, with its total")
	command.Flags().BoolVar(&asCSV, "csv", false, "print CSV for a spreadsheet")
	addTargetFlags(command, &request.Target)
	addTimeoutFlag(command, &request.TimeoutMS)
	return command
}

func quantityOf(line node.BOMLine) string { return strconv.FormatFloat(line.Quantity, 'f', -1, 64) }

func partOf(line node.BOMLine) string {
	return strings.TrimSpace(strings.TrimSpace(line.Part) + when(line.Ambiguous, fmt.Sprintf(" #%d", line.ID)))
}

// namesOf returns the part's name, and those of its occurrences and bodies.
func namesOf(line node.BOMLine) string {
	names := []string{
		when(line.Name != line.Part, strings.TrimSpace(line.Name)),
		firstFew(line.Occurrences),
		when(len(line.Bodies) > 1, "bodies: ") + firstFew(line.Bodies),
	}
	return strings.Join(slices.Compact(slices.DeleteFunc(names, func(name string) bool { return name == "" })), "; ")
}

func firstFew(names []string) string {
	const most = 6
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}

func addBOMRows(t *table, lines []node.BOMLine, indent string, top, deep bool) {
	for i, line := range lines {
		branch, below := "├─ ", "│  "
		if top {
			branch, below = "", ""
		} else if i == len(lines)-1 {
			branch, below = "└─ ", "   "
		}
		t.add(indent+branch+partOf(line), strings.TrimSpace(quantityOf(line)+" "+line.Unit), namesOf(line), line.Revision, line.Material,
			when(deep, line.Owner), when(line.Link != "", "→ "+line.Link+" ")+when(line.Gap != "", "gap: "+line.Gap))
		addBOMRows(t, line.Children, indent+below, false, deep)
	}
}

// spreadsheetText keeps a spreadsheet from running a cell as a formula.
func spreadsheetText(text string) string {
	if trimmed := strings.TrimLeft(text, " \t\r\n"); trimmed != "" && strings.ContainsAny(trimmed[:1], "=+-@") || strings.IndexAny(text, "\t\r") == 0 {
		return "'" + text
	}
	return text
}

func writeBOMCSV(w io.Writer, lines []node.BOMLine, flat bool) error {
	rows := [][]string{{
		"part", "name", "quantity", "unit", "owner", "model", "gap", "level", "revision", "material", "id", "occurrences", "bodies",
	}}
	levelColumn := slices.Index(rows[0], "level")
	var add func([]node.BOMLine, int)
	add = func(lines []node.BOMLine, level int) {
		for _, l := range lines {
			rows = append(rows, []string{spreadsheetText(l.Part), spreadsheetText(l.Name), quantityOf(l), spreadsheetText(l.Unit),
				l.Owner, spreadsheetText(l.Model), l.Gap, strconv.Itoa(level),
				spreadsheetText(l.Revision), spreadsheetText(l.Material), fmt.Sprintf("#%d", l.ID),
				spreadsheetText(strings.Join(l.Occurrences, "; ")), spreadsheetText(strings.Join(l.Bodies, "; "))})
			add(l.Children, level+1)
		}
	}
	add(lines, 0)
	var text bytes.Buffer
	out := csv.NewWriter(&text)
	out.UseCRLF = true
	for _, row := range rows {
		if flat {
			row = slices.Delete(row, levelColumn, levelColumn+1)
		}
		_ = out.Write(row) // to memory
	}
	out.Flush()
	// Without the mark, Excel reads UTF-8 as the local code page.
	_, err := io.WriteString(w, when(bytes.ContainsFunc(text.Bytes(), func(r rune) bool { return r > unicode.MaxASCII }), textfile.BOM)+text.String())
	return err
}
