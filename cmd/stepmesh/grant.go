package main

import (
	"cmp"
	"fmt"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() {
	register(groupAccess, grantCommand)
	register(groupAccess, func(a *app) *cobra.Command {
		return newCommand("revoke PARTNER MODEL", "End a grant", func(args []string) error {
			return callAndPrint(a, node.Revoke, node.GrantID{Partner: args[0], Model: args[1]}, func(g node.GrantID) {
				a.printf("%s can no longer read %s. What it has pulled cannot be recalled.", g.Partner, g.Model)
			})
		})
	})
}

func grantCommand(a *app) *cobra.Command {
	var request node.GrantRequest
	command := newCommand("grant PARTNER MODEL", "Share a model with a partner, whole or in part", func(args []string) error {
		request.GrantID = node.GrantID{Partner: args[0], Model: args[1]}
		return callAndPrint(a, node.Grant, request, a.printEffect)
	})
	command.Long = `Share the main branch of a model from its current version on. To grant again replaces the terms, and changes only what differs.
The flags that hide or select may repeat, and keep working on later versions.`
	command.Example = "  stepmesh grant carmaker axle --level shape --hide-part AX-2030 --black-box AX-3000"
	flags := command.Flags()
	flags.StringVar((*string)(&request.Level), "level", "", "the `LEVEL`: structure, shape or full (default full)")
	flags.StringArrayVar(&request.Parts, "part", nil, "only this `PART` and what is below it")
	flags.StringArrayVar(&request.HideParts, "hide-part", nil, "no trace of this `PART`")
	flags.StringArrayVar(&request.BlackBoxes, "black-box", nil, "only the number, name and place of this `PART`")
	flags.StringArrayVar(&request.HideTypes, "hide-type", nil, "hide the instances of a `TYPE` and its subtypes")
	flags.StringArrayVar(&request.HideAttributes, "hide-attribute", nil, "blank one `TYPE.ATTRIBUTE`")
	flags.StringArrayVar(&request.HideWhere, "hide-where", nil, "hide the instances that match `'TYPE: EXPR'`")
	flags.StringArrayVar(&request.HideProperties, "hide-property", nil, "hide a property by `NAME`, such as price or mass")
	flags.Func("hide", "hide the instance with this `ID`", func(text string) error {
		id, err := parseID(text)
		request.Hide = append(request.Hide, id)
		return err
	})
	flags.StringVar((*string)(&request.NewParts), "new-parts", "",
		"`WHAT` becomes of the parts that later versions add: share, hold for approval, or hide (default share)")
	flags.BoolVar(&request.History, "history", false, "earlier versions too")
	flags.BoolVar(&request.ReleasedOnly, "released-only", false, "only released versions")
	flags.BoolVar(&request.Write, "write", false, "the partner may check out, and propose changes")
	flags.StringVar(&request.Expires, "expires", "", "end after a `DURATION` such as 30d, or on a date")
	flags.BoolVar(&request.DryRun, "dry-run", false, "show the effect, and change nothing")
	return command
}

func (a *app) printEffect(e node.Effect) {
	a.printf("%s %s %s@%d: %s of %s%s", e.Partner, cmp.Or(when(e.DryRun, "would see"), "sees"), e.Model, e.Version, humanize.Comma(int64(e.Instances)),
		count(e.OfInstances, "instance"), when(e.OfProducts > 0, fmt.Sprintf(", %d of %s", e.Products, count(e.OfProducts, "product"))))
	if e.HeldBack != "" {
		a.printf("  %-7s a newer version needs approval: %s", "waits", e.HeldBack)
	}
	for i, items := range [][]string{e.Flags(), e.Parts, e.HiddenParts} {
		if len(items) > 0 {
			a.printf("  %-7s %s", []string{"terms", "shown", "hidden"}[i], listed(items))
		}
	}
	a.printMentions(e)
}
