package main

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() {
	registerParent(groupDomains, "catalog", "Publish, search and draw from supplier catalogues")
	register("catalog", func(a *app) *cobra.Command {
		return authorCommand(a, node.ImportCatalogue, "import FILE", "Store a catalogue from YAML, or from an ISO 13584 file")
	})
	for _, build := range []func(*app) *cobra.Command{showCatalogCommand, searchCatalogCommand, selectCommand, drawCommand} {
		register("catalog", build)
	}
}

func addAuthoredFlags(command *cobra.Command, request *node.Authored) {
	command.Flags().StringVar(&request.Model, "as", "", "the `MODEL` (default: the file's name without its extension)")
	command.Flags().StringVar(&request.Branch, "branch", "", "the `BRANCH` (default main)")
	addMessageFlag(command, &request.Message)
}

func authorCommand(a *app, op *node.Operation[node.Authored, node.Committed], use, short string) *cobra.Command {
	var request node.Authored
	command := newCommand(use, short, func(args []string) error {
		return callWithFile(a, op, &request, &request.File, args[0], a.printCommitted)
	})
	addAuthoredFlags(command, &request)
	return command
}

func showCatalogCommand(a *app) *cobra.Command {
	var request node.ClassesRequest
	command := newCommand("show REF [CLASS]", "List a catalogue's classes, or one class's properties and views", func(args []string) error {
		request.Ref, request.Class = args[0], cmp.Or(args[1:]...)
		return callAndPrint(a, node.ShowCatalogue, request, func(result node.Classes) {
			t := newTable("CLASS", "NAME", "IS A", "KIND")
			for _, c := range result.Classes {
				t.add(c.Symbol, c.Name(), c.Superclass, when(c.Family, "family"))
			}
			if a.printTable(t, "The catalogue has no classes."); request.Class != "" {
				a.printClass(result.Classes[0])
			}
		})
	})
	addTargetFlags(command, &request.Target)
	return command
}

func (a *app) printClass(c node.CatalogueClass) {
	t := newTable("PROPERTY", "NAME", "ROLE", "TYPE", "UNIT")
	for _, p := range c.Properties {
		t.add(p.Symbol, p.Name(), p.Role, p.Type, p.Unit)
	}
	a.printf("")
	a.printTable(t, "No properties.")
	t = newTable("VIEW", "DETAIL", "SIDE")
	for _, v := range c.Views {
		t.add(v.Level, v.Detail, v.Side)
	}
	a.printf("")
	a.printTable(t, "No views.")
}

func valueWithUnit(s node.Selected, name string) string {
	return strings.TrimSpace(cmp.Or(s.Values[name].Text(), s.Values[name].String()) + " " + s.Units[name])
}

func searchCatalogCommand(a *app) *cobra.Command {
	var request node.SearchRequest
	command := newCommand("search EXPR", "Find parts by property, in every catalogue of the mesh", func(args []string) error {
		request.Text = args[0]
		return callAndPrint(a, node.SearchCatalogues, request, func(found node.FoundParts) {
			t := newTable("CATALOGUE", "CLASS", "VALUES")
			for _, part := range found.Results {
				var values []string
				for _, name := range part.Order {
					values = append(values, name+"="+valueWithUnit(part, name))
				}
				t.add(qualified(part.Owner, part.Model), part.Class, strings.Join(values, ", "))
			}
			a.printTable(t, "No family has these properties, in units that fit, and a part that matches.")
			if a.warnOfGaps(found.Gaps); found.More {
				a.printf("There are more: narrow the search, or raise --limit.")
			}
		})
	})
	command.Example = `  stepmesh catalog search "d >= 0.15 in AND l < 25 mm"`
	command.Flags().IntVar(&request.Limit, "limit", 0, "at most `N` parts of each family (default 20)")
	addScopeFlags(command, &request.Scope)
	return command
}

func selectCommand(a *app) *cobra.Command {
	var request node.SelectRequest
	command := newCommand("select REF CLASS [NAME=VALUE...]", "Choose a part of a family, and show its values", func(args []string) error {
		request.Ref, request.Class, request.Values = args[0], args[1], args[2:]
		return callAndPrint(a, node.SelectPart, request, func(s node.Selected) {
			t := newTable("PROPERTY", "VALUE")
			for _, name := range s.Order {
				t.add(name, valueWithUnit(s, name))
			}
			a.printTable(t, "The class has no values.")
		})
	})
	addTargetFlags(command, &request.Target)
	return command
}

func drawCommand(a *app) *cobra.Command {
	var request node.DrawRequest
	var output *string
	command := newCommand("draw REF CLASS [NAME=VALUE...] -o FILE", "Write a part as STEP, DXF, IGES or SVG", func(args []string) error {
		request.Ref, request.Class, request.Values, request.Format = args[0], args[1], args[2:], formatOf(*output)
		return download(a, node.DrawPart, request, *output, func(d node.Drawn) {
			a.printf("Wrote %s: %s, %s view", *output, d.Name, strings.TrimSpace(d.View.Side+" "+d.View.Level))
		})
	})
	output = addOutputFlag(command)
	command.Flags().StringVar(&request.Level, "view", "", "the geometry `LEVEL`: 2d, wireframe or solid (default: solid; 2d for DXF and SVG)")
	command.Flags().StringVar(&request.Side, "side", "", "the `SIDE` of a 2d view: front, rear, left, right, top or bottom")
	command.Flags().StringVar(&request.Detail, "detail", "", "the `LEVEL` of detail: simplified, standard or extended")
	addTargetFlags(command, &request.Target)
	return command
}
