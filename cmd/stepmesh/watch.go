package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node"
	"github.com/stepmesh/stepmesh/sdai/store"
)

func init() { register(groupHistory, watchCommand) }

func addEventFlags(command *cobra.Command, filter *node.EventFilter, since *string) {
	command.Flags().StringVar(since, "since", "", "resume after this `CURSOR`; start replays all")
	command.Flags().StringVar(&filter.Model, "model", "", "only events of this `MODEL`")
	command.Flags().StringVar(&filter.Part, "part", "", "only events that name this `PART`")
	command.Flags().StringSliceVar(&filter.Kinds, "kind", nil, "only events of this `KIND`, such as version, release or upstream")
}

func watchCommand(a *app) *cobra.Command {
	var request node.EventsRequest
	var noFollow bool
	command := newCommand("watch [PARTNER[/MODEL]]", "Print events as they happen, here and at partners", func(args []string) error {
		owner, model, _ := strings.Cut(cmp.Or(args...), "/")
		if request.Owner, request.Model = owner, cmp.Or(model, request.Model); noFollow || request.AsPartner != "" {
			return a.replay(request)
		}
		client, err := a.connect()
		if err != nil {
			return err
		}
		for event, err := range node.Watch(a.ctx, client, request.EventFilter, request.Since, node.WithNotices(a.showNotice)) {
			if err != nil {
				return err
			} else if err := printResult(a, event, a.printEvent); err != nil {
				return err
			}
		}
		return nil
	})
	addEventFlags(command, &request.EventFilter, &request.Since)
	command.Flags().BoolVar(&noFollow, "no-follow", false, "stop at the newest event")
	command.Flags().StringVar(&request.AsPartner, "as-partner", "", "print the events that the partner `NAME` has from you, and stop")
	return command
}

func (a *app) replay(request node.EventsRequest) error {
	for {
		page, err := call(a, node.Events, request)
		for _, event := range page.Events {
			err = cmp.Or(err, printResult(a, event, a.printEvent))
		}
		if request.Since = page.Cursor; err != nil {
			return err
		} else if page.More {
			continue
		} else if request.Owner != "" && len(page.Gaps) > 0 {
			return fault.Unreachable.Errorf("%s", page.Gaps[0].Detail)
		}
		a.warnOfGaps(page.Gaps)
		if !a.json {
			fmt.Fprintln(a.stderr, "To go on from here: --since", page.Cursor)
		}
		return nil
	}
}

func (a *app) printEvent(e node.Event) {
	d := e.Data
	details := slices.DeleteFunc([]string{
		when(d.Branch != store.Main, d.Branch), d.Release, d.Partner, d.Link, d.Rule, d.Cause, listed(d.Parts), d.Message,
	}, func(text string) bool { return text == "" })
	a.printf("%s  %s%s  %s  %s", localTime(e.Time), qualified(d.Owner, d.Model), when(d.Version > 0, fmt.Sprintf("@%d", d.Version)),
		d.Kind, strings.Join(details, " · "))
}
