package main

import (
	"cmp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// The headings under which help lists the commands.
const (
	groupMesh    = "Mesh"
	groupData    = "Data"
	groupHistory = "History"
	groupAccess  = "Access"
	groupDomains = "Schemas, catalogues, design and simulation"
	groupCare    = "Care"
)

type registration struct {
	place string
	build func(*app) *cobra.Command
}

var registrations []registration

// register adds a command, from the init function of its file. The place is one of the groups, or the path of the
// parent command, such as "schema" or "schema gen".
func register(place string, build func(*app) *cobra.Command) {
	registrations = append(registrations, registration{place, build})
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "stepmesh",
		Short: "Share STEP product data between companies",
		Long: `stepmesh shares STEP product data between companies. Each runs one node, keeps its own data, and
decides what each partner sees. Run 'stepmesh demo' for a tour.

REF is [partner/]model[@version], where a version is a number, a branch or a release.
PART is a part number, or #ID for one product.`,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.PersistentFlags().StringVar(&a.dirFlag, "dir", "",
		"the node's directory (default $STEPMESH_DIR, else the user's data directory)")
	root.PersistentFlags().BoolVar(&a.json, "json", false, "print JSON")

	groups := []string{groupMesh, groupData, groupHistory, groupAccess, groupDomains, groupCare}
	for _, group := range groups {
		root.AddGroup(&cobra.Group{ID: group, Title: group + ":"})
	}
	root.SetHelpCommandGroupID(groupCare)
	root.SetCompletionCommandGroupID(groupCare)

	depth := func(r registration) int {
		if slices.Contains(groups, r.place) {
			return 0
		}
		return len(strings.Fields(r.place))
	}
	parentsFirst := func(x, y registration) int { return cmp.Compare(depth(x), depth(y)) }
	for _, r := range slices.SortedStableFunc(slices.Values(registrations), parentsFirst) {
		command, parent := r.build(a), root
		if depth(r) == 0 {
			command.GroupID = r.place
		} else if parent, _, _ = root.Find(strings.Fields(r.place)); parent == root {
			panic("no command " + r.place)
		}
		parent.AddCommand(command)
	}
	a.markStarted(root)
	return root
}
