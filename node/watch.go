package node

import (
	"context"
	"errors"
	"iter"

	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/socket"
)

// Watch yields events as they happen, until the context ends. It rides out restarts of any node and of the broker, and
// tells WithNotices when an owner cannot be reached. Store an event's Cursor after handling it, and pass that as since.
func Watch(ctx context.Context, client *Client, filter EventFilter, since string, options ...Option) iter.Seq2[Event, error] {
	next := func(request EventsRequest) (EventPage, error) {
		for {
			page, err := Events.Call(ctx, client, request)
			if !errors.Is(err, socket.ErrStopped) || ctx.Err() != nil {
				return page, err
			}
		}
	}
	return events.Follow(ctx, EventsRequest{EventFilter: filter, Since: since}, attach(options).Notices, next)
}
