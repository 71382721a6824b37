package plib

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/textfile"
	"github.com/stepmesh/stepmesh/internal/yamlfile"
	"github.com/stepmesh/stepmesh/schemas/internal/stepdata"
	"github.com/stepmesh/stepmesh/schemas/units"
)

// line is a row of text, and where it stands.
type line struct {
	place string
	cells []string
}

func (a *author) table(c *Class, n *yamlfile.Node) {
	n.Only("key", "file", "encoding", "columns", "rows")
	t := &table{name: cmp.Or(n.Get("file").String(), c.Symbol)}
	for _, p := range c.Properties() { // in the order in which they are chosen
		if slices.ContainsFunc(n.Need("key").Strings(), p.isCalled) {
			t.key = append(t.key, p)
		}
	}
	if len(t.key) != len(n.Need("key").List()) {
		n.Need("key").Fail("the key names a property that %s lacks", c.Symbol)
		return
	}
	var lines []line
	var marks decimalMarks
	page, err := textfile.CodePage(n.Get("encoding").String())
	if err != nil {
		n.Get("encoding").Fail("%v", err)
		return
	}
	if file := n.Get("file"); file == nil {
		for _, r := range append([]*yamlfile.Node{n.Need("columns")}, n.Need("rows").List()...) {
			lines = append(lines, line{r.Place(), r.Strings()})
		}
	} else if lines, marks, err = a.readCSV(path.Join(path.Dir(a.name), strings.ReplaceAll(file.String(), `\`, "/")), page); errors.Is(err, fault.Invalid) {
		a.tableErr = cmp.Or(a.tableErr, err)
	} else if err != nil {
		file.Fail("cannot read the table: %v", err)
	}
	if err == nil {
		a.tableErr = cmp.Or(a.tableErr, t.fill(c, lines, marks))
		c.tables = append(c.tables, t)
	}
}

func (t *table) fill(c *Class, lines []line, marks decimalMarks) error {
	fail := func(at line, format string, args ...any) error {
		return fault.Invalid.Errorf("%s: %s", at.place, fmt.Sprintf(format, args...))
	}
	if first := slices.IndexFunc(lines, func(l line) bool { return !l.isTitle(c) }); first > 0 {
		lines = lines[first:]
	}
	columns, columnUnits := make([]*Property, len(lines[0].cells)), make([]string, len(lines[0].cells))
	for i, cell := range lines[0].cells {
		parts := heading.FindStringSubmatch(strings.ReplaceAll(cell, "\n", " "))
		p := c.property(parts[1])
		if strings.TrimSpace(cell) == "" {
			continue
		} else if p == nil || slices.Contains(columns, p) {
			return fail(lines[0], "the column %q is no property of %s, or is there twice", cell, c.Symbol)
		}
		columns[i], columnUnits[i] = p, cmp.Or(parts[2], p.Unit)
		if _, err := units.Parse(columnUnits[i]); err != nil && strings.EqualFold(columnUnits[i], p.Unit) {
			columnUnits[i] = p.Unit // headings are often set in capitals
		}
		if _, err := units.Convert(1, columnUnits[i], p.Unit); err != nil {
			return fail(lines[0], "%s: %v", p.Symbol, err)
		} else if !slices.Contains(t.key, p) {
			t.columns = append(t.columns, p)
		}
	}
	slices.SortFunc(t.columns, func(a, b *Property) int { return strings.Compare(a.Symbol, b.Symbol) })
	seen := map[string]string{}
	for _, l := range lines[1:] {
		r := row{cells: map[string]Value{}}
		for i, cell := range l.cells {
			if cell = strings.TrimSpace(cell); cell == "" {
				continue
			} else if i >= len(columns) || columns[i] == nil {
				return fail(l, "%q stands in a column with no heading", cell)
			}
			v, err := columns[i].parseCell(cell, columnUnits[i], marks)
			if r.cells[columns[i].Symbol] = v; err != nil {
				return fail(l, "%s: %v", columns[i].Symbol, err)
			}
		}
		for i, p := range slices.Concat(t.key, t.columns) {
			if !r.cells[p.Symbol].Known() && (i < len(t.key) || !p.Optional) {
				return fail(l, "%s has no value", p.Symbol)
			} else if i < len(t.key) {
				r.key = append(r.key, r.cells[p.Symbol])
			}
		}
		if first, repeated := seen[keyOf(r.key)]; repeated {
			return fail(l, "a duplicate key: %v is also at %s", r.key, first)
		}
		seen[keyOf(r.key)], t.rows = l.place, append(t.rows, r)
	}
	return nil
}

func (p *Property) parseCell(cell, unit string, marks decimalMarks) (Value, error) {
	if p.Type == "string" || p.Type == "boolean" {
		return stepdata.ParseScalar(cell, p.Type, "")
	} else if ambiguous.MatchString(cell) && !marks.settle(cell) {
		return Value{}, fmt.Errorf("the mark in %q may part thousands or decimals: save numbers without thousands separators", cell)
	} else if strings.Count(cell, ",") == 1 && !strings.Contains(cell, ".") {
		cell = strings.Replace(cell, ",", ".", 1)
	}
	v, err := stepdata.ParseScalar(cell, p.Type, unit)
	if err != nil {
		return v, err
	}
	amount, _ := v.Float()
	amount, err = units.Convert(amount, unit, p.Unit)
	return stepdata.Number(amount), err
}
