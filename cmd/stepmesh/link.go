package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() {
	register(groupData, linkCommand)
	register(groupData, unlinkCommand)
}

func linkCommand(a *app) *cobra.Command {
	command := newCommand("link MODEL PART REF [SIZE...]", "Say that a part of yours is another model, or a size from a catalogue", func(args []string) error {
		request := node.LinkRequest{PartID: node.PartID{Model: args[0], Part: args[1]}, Reference: node.Reference{Ref: args[2]}, Size: args[3:]}
		return callAndPrint(a, node.NewLink, request, func(l node.Link) { a.printf("%s: %s", args[0], describeLink(l)) })
	})
	command.Long = "Say that a part of yours is another model. A version or a release in REF pins the link; with none it follows the newest."
	command.Example = "  stepmesh link axle AX-3020 rollers/bearing\n  stepmesh link axle AX-4010 bolts/fasteners screw d=5"
	return command
}

func describeLink(l node.Link) string {
	state := "follows"
	if l.Gone {
		state = "its part is gone"
	} else if l.Behind {
		state = fmt.Sprintf("pinned, behind @%d", l.Newest)
	} else if l.Pinned > 0 {
		state = "pinned"
	}
	return fmt.Sprintf("%s → %s (%s)", l.Part, strings.Join(append([]string{l.Ref}, l.Size...), " "), state)
}

func unlinkCommand(a *app) *cobra.Command {
	return newCommand("unlink MODEL PART", "Remove a part's link", func(args []string) error {
		return callAndPrint(a, node.Unlink, node.PartID{Model: args[0], Part: args[1]}, func(p node.PartID) { a.printf("Unlinked %s of %s.", p.Part, p.Model) })
	})
}
