package main

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

const asPartnerUsage = "read your own models as the partner `NAME` gets them"

// addTargetFlags adds the flags of a command that reads one model.
func addTargetFlags(command *cobra.Command, target *node.Target) {
	command.Flags().StringVar(&target.AsPartner, "as-partner", "", asPartnerUsage)
	command.Flags().BoolVar(&target.Copy, "copy", false, "read your pulled copy of a partner's model, and do not ask its owner")
}

// addScopeFlags adds the flags of a command that asks the whole mesh.
func addScopeFlags(command *cobra.Command, scope *node.Scope) {
	command.Flags().StringVar(&scope.AsPartner, "as-partner", "", asPartnerUsage)
	command.Flags().BoolVar(&scope.Local, "local", false, "ask no partner")
	addTimeoutFlag(command, &scope.TimeoutMS)
}

func addTimeoutFlag(command *cobra.Command, milliseconds *int) {
	command.Flags().Func("timeout", "how long a partner may take before it is a gap, as a `DURATION` (default: until it falls silent)",
		func(text string) error {
			d, err := time.ParseDuration(text)
			if err == nil && d < time.Millisecond {
				err = fmt.Errorf("%s is less than a millisecond", d)
			}
			*milliseconds = int(d.Milliseconds())
			return err
		})
}

func (a *app) warnOfGaps(gaps []node.Gap) {
	for _, gap := range gaps {
		a.warn(fmt.Sprintf("no answer from %s (%s): %s", gap.Owner, gap.Reason, gap.Detail))
	}
}

func qualified(owner, model string) string {
	if owner == "" {
		return model
	}
	return owner + "/" + model
}

func describeSource(s node.Source) string {
	return fmt.Sprintf("%s@%d", qualified(s.Owner, s.Model), s.Version)
}

// parseID reads an instance id, with or without its #.
func parseID(text string) (part21.ID, error) {
	id, err := strconv.ParseUint(strings.TrimPrefix(strings.TrimSpace(text), "#"), 10, 64)
	if err != nil {
		return 0, fault.Usage.Errorf("%q is not an instance id such as 12 or '#12'", text)
	}
	return part21.ID(id), nil
}
