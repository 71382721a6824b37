package main

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
	"github.com/stepmesh/stepmesh/schemas/design"
)

func init() {
	registerParent(groupDomains, "design", "Keep unfinished objects, and rules that span companies")
	register("design", func(a *app) *cobra.Command {
		return authorCommand(a, node.DefineDesign, "define FILE", "Define prototypes, or change them and keep the values")
	})
	for _, build := range []func(*app) *cobra.Command{setCommand, designStatusCommand, whyCommand, compareCommand} {
		register("design", build)
	}
}

func describeState(complete, coherent bool) string {
	return when(!complete, "not ") + "complete, " + when(!coherent, "not ") + "coherent"
}

func setCommand(a *app) *cobra.Command {
	var request node.SetRequest
	command := newCommand("set MODEL PATH=VALUE...", "Give values; a strong rule can refuse them", func(args []string) error {
		request.Model, request.Values = args[0], args[1:]
		return callAndPrint(a, node.SetValues, request, func(s node.DesignState) {
			a.printf("%s@%d: %s", s.Model, s.Version, describeState(s.Complete, s.Coherent))
		})
	})
	command.Example = "  stepmesh design set screwdriver blade.length=5.0 handle.volume="
	command.Flags().StringVar(&request.Branch, "branch", "", "the `BRANCH`, which is started if need be (default main)")
	addMessageFlag(command, &request.Message)
	return command
}

func spell(v design.Value, unit string) string {
	return cmp.Or(when(v.Known(), strings.TrimSpace(v.String()+" "+unit)), "?")
}

func designStatusCommand(a *app) *cobra.Command {
	var target node.Target
	command := newCommand("status REF", "Show a design's values, and what is missing or broken", func(args []string) error {
		target.Ref = args[0]
		return callAndPrint(a, node.DesignStatus, target, func(s node.DesignState) {
			t := newTable("ATTRIBUTE", "VALUE", "FORMULA")
			for _, field := range s.Fields {
				t.add(field.Path, spell(s.Values[field.Path], field.Unit), field.Formula)
			}
			a.printTable(t, "No attributes.")
			for _, warning := range s.Warnings {
				a.printf("broken: %s", warning.Message)
			}
			for _, reason := range s.Reasons {
				a.printf("missing: %s", reason)
			}
			a.printf("%s: %s", describeSource(s.Source), describeState(s.Complete, s.Coherent))
		})
	})
	addTargetFlags(command, &target)
	return command
}

func whyCommand(a *app) *cobra.Command {
	var request node.WhyRequest
	command := newCommand("why REF PATH", "Show how a value came about", func(args []string) error {
		request.Ref, request.Path = args[0], args[1]
		return callAndPrint(a, node.Why, request, func(r design.Reason) { a.printReason(r, "") })
	})
	addTargetFlags(command, &request.Target)
	return command
}

func (a *app) printReason(r design.Reason, indent string) {
	a.printf("%s%s is %s  (%s)", indent, r.Path, spell(r.Value, r.Unit), r.How)
	for _, note := range r.Notes {
		a.printf("%s  %s", indent, note)
	}
	for _, input := range r.Inputs {
		a.printReason(input, indent+"  ")
	}
}

func compareCommand(a *app) *cobra.Command {
	return newCommand("compare REF REF...", "Show alternatives side by side", func(args []string) error {
		states, units := make([]node.DesignState, len(args)), map[string]string{}
		for i, ref := range args {
			var err error
			if states[i], err = call(a, node.DesignStatus, node.Target{Ref: ref}); err != nil {
				return err
			}
			for _, field := range states[i].Fields {
				units[field.Path] = field.Unit
			}
		}
		return printResult(a, states, func([]node.DesignState) {
			t := newTable(slices.Concat([]string{"ATTRIBUTE"}, args, []string{""})...)
			addRow := func(label string, cell func(node.DesignState) string) {
				var row []string
				for _, state := range states {
					row = append(row, cell(state))
				}
				t.add(slices.Concat([]string{label}, row, []string{when(len(slices.Compact(slices.Clone(row))) > 1, "differs")})...)
			}
			for _, path := range slices.Sorted(maps.Keys(units)) {
				addRow(path, func(s node.DesignState) string { return spell(s.Values[path], units[path]) })
			}
			addRow("state", func(s node.DesignState) string { return describeState(s.Complete, s.Coherent) })
			a.printTable(t, "")
		})
	})
}
