package node

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// position is a place in one owner's log. The zero position is its start.
type position struct {
	After uint64 `json:"after,omitempty"`
	ID    string `json:"id,omitempty"`    // of the event numbered After
	Since int64  `json:"since,omitempty"` // in Unix milliseconds, for a log whose end could not be asked for
	Now   bool   `json:"now,omitempty"`
}

type logPage struct {
	Events []loggedEvent `json:"events"`
	End    position      `json:"end"`
	More   bool          `json:"more,omitempty"`
}

const (
	eventsPerPage  = 200
	eventPageBytes = 256 << 10 // passed only by the page's last event
)

var readLog = definePeer(peerSpec{name: "events"}, (*asker).events)

func (a *asker) events(_ context.Context, from position) (page logPage, err error) {
	audience := ""
	if a.isPartner() {
		audience = a.node.memberKey(a.partner)
	}
	err = a.node.store.View(func(tx *store.Tx) error {
		if page.End, err = a.seek(tx, audience, from); err != nil {
			return err
		}
		size := 0
		next := store.Range{Prefix: store.Key{audience}, From: store.Key{audience, store.Number(page.End.After + 1)}}
		return eventTable.Scan(tx, next, func(_ store.Key, event loggedEvent) error {
			page.More = len(page.Events) == eventsPerPage || size >= eventPageBytes
			if page.More {
				return store.Stop
			}
			page.End = position{After: event.Number, ID: event.ID}
			if visible, err := a.censor(&event); err != nil || !visible {
				return err
			}
			encoded, err := json.Marshal(event)
			page.Events, size = append(page.Events, event), size+len(encoded)
			return err
		})
	})
	return page, err
}

// seek turns any position into one after a numbered event, and checks that the log still leads on from there.
func (a *asker) seek(tx *store.Tx, audience string, from position) (position, error) {
	ends, _, err := eventEnds.Get(tx, store.Key{audience})
	if err != nil {
		return from, err
	}
	if from.After == 0 {
		at := position{After: ends.Dropped}
		if from.Now || from.Since > 0 {
			err = eventTable.Scan(tx, store.Range{Prefix: store.Key{audience}, Reverse: true}, func(_ store.Key, event loggedEvent) error {
				if from.Now || event.Time.Before(time.UnixMilli(from.Since)) {
					at = position{After: event.Number, ID: event.ID}
					return store.Stop
				}
				return nil
			})
		}
		return at, err
	}
	if from.After < ends.Dropped {
		return from, fault.Conflict.Errorf("the cursor is too old: %s no longer keeps the events after it; "+
			"read its models afresh, and watch with --since start", a.node.name())
	}
	event, found, err := eventTable.Get(tx, store.Key{audience, store.Number(from.After)})
	if err == nil && (from.After > ends.Last || found && from.ID != "" && event.ID != from.ID) {
		err = fault.Conflict.Errorf("%s no longer has the event at the cursor, so it was restored to an earlier state; "+
			"read its models afresh, and watch with --since start", a.node.name())
	}
	return from, err
}

// censor applies the grant as it is now to an event that was logged under an earlier one.
func (a *asker) censor(event *loggedEvent) (visible bool, err error) {
	epoch := event.Epoch
	if event.Epoch = ""; !a.isPartner() || event.Data.Kind == KindRevoke {
		return true, nil
	}
	g, err := a.node.grantFor(a.partner, event.Data.Model)
	if errors.Is(err, fault.NotFound) {
		return false, nil
	} else if err == nil && g.Epoch != epoch {
		event.Data = EventData{Kind: event.Data.Kind, Model: event.Data.Model, Version: event.Data.Version}
	}
	return true, err
}
