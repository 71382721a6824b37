package events

import (
	"context"
	"iter"
	"time"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
)

// LongestWait ends a waiting call, so that its caller learns the cursor, and the next call knows of new members.
const LongestWait = 5 * time.Second

// Follow yields the events of page after page, until the context ends. Notify, which may be nil, hears of absent owners.
func Follow(
	ctx context.Context, request api.EventsRequest, notify func(api.Notice), next func(api.EventsRequest) (api.EventPage, error),
) iter.Seq2[api.Event, error] {
	return func(yield func(api.Event, error) bool) {
		for absent := map[string]bool{}; ctx.Err() == nil; {
			page, err := next(request)
			if ctx.Err() != nil {
				continue
			}
			if err != nil {
				yield(api.Event{}, err)
				return
			}
			for _, event := range page.Events {
				if !yield(event, nil) {
					return
				}
			}
			absent = warnOfAbsent(page.Gaps, absent, notify)
			request.Since, request.WaitMS = page.Cursor, int(LongestWait.Milliseconds())
			if len(page.Gaps) > 0 {
				request.WaitMS = 1000 // without a broker there are no hints
			}
		}
	}
}

// Source returns the next events of the node and its partners.
type Source func(context.Context, *op.Call, api.EventsRequest) (api.EventPage, error)

// warnOfAbsent tells of each owner once for as long as it is absent, and returns those that are now.
func warnOfAbsent(gaps []api.Gap, before map[string]bool, notify func(api.Notice)) map[string]bool {
	absent := map[string]bool{}
	for _, gap := range gaps {
		absent[gap.Owner] = true
		if !before[gap.Owner] && notify != nil {
			notify(api.Notice{Warning: "no answer from " + gap.Owner + ", whose events will follow: " + gap.Detail})
		}
	}
	return absent
}
