package events

import (
	"encoding/json"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Position is a place in one owner's log. The zero position is its start.
type Position struct {
	After uint64 `json:"after,omitempty"`
	ID    string `json:"id,omitempty"`    // of the event numbered After
	Since int64  `json:"since,omitempty"` // in Unix milliseconds, for a log whose end could not be asked for
	Now   bool   `json:"now,omitempty"`

	Filter *api.EventFilter `json:"filter,omitempty"` // lets a reader pass dropped events of which this selects none
}

// Page is some events of one log, and the position after them.
type Page struct {
	Events []Entry  `json:"events"`
	End    Position `json:"end"`
	More   bool     `json:"more,omitempty"`
}

const (
	eventsPerPage  = 200
	eventPageBytes = 256 << 10 // passed only by the page's last event
)

// Read returns a page of a partner's log, or for the zero Member of the owner's. Censor may change an event, or leave it out.
func (svc *Service) Read(partner mesh.Member, from Position, censor func(*Entry) (visible bool, err error)) (page Page, err error) {
	audience := ownersLog
	if partner.ID != "" {
		audience = svc.mesh.MemberKey(partner)
	}
	err = svc.store.View(func(tx *store.Tx) error {
		if page.End, err = svc.seek(tx, audience, from); err != nil {
			return err
		}
		size := 0
		next := store.Range{Prefix: store.Key{audience}, From: store.Key{audience, store.Number(page.End.After + 1)}}
		return eventTable.Scan(tx, next, func(_ store.Key, event Entry) error {
			page.More = len(page.Events) == eventsPerPage || size >= eventPageBytes
			if page.More {
				return store.Stop
			}
			page.End = Position{After: event.Number, ID: event.ID}
			if visible, err := censor(&event); err != nil || !visible {
				return err
			}
			encoded, err := json.Marshal(event)
			page.Events, size = append(page.Events, event), size+len(encoded)
			return err
		})
	})
	return page, err
}

// beforeFirst is the ID of the position before a log's first event. The zero Position is before the oldest that is kept.
const beforeFirst = "0"

// seek turns any position into one after a numbered event, and checks that the log still leads on from there.
func (svc *Service) seek(tx *store.Tx, audience string, from Position) (Position, error) {
	ends, _, err := eventEnds.Get(tx, store.Key{audience})
	if err != nil {
		return from, err
	}
	if from.After == 0 && from.ID != beforeFirst {
		at := Position{After: ends.Dropped}
		if at.After == 0 {
			at.ID = beforeFirst
		}
		if from.Now || from.Since > 0 {
			err = eventTable.Scan(tx, store.Range{Prefix: store.Key{audience}, Reverse: true}, func(_ store.Key, event Entry) error {
				if from.Now || event.Time.Before(time.UnixMilli(from.Since)) {
					at = Position{After: event.Number, ID: event.ID}
					return store.Stop
				}
				return nil
			})
		}
		return at, err
	}
	if from.After < ends.Dropped {
		missed, err := mayHaveMissed(tx, audience, from)
		if err != nil || !missed {
			return Position{After: ends.Dropped}, err
		}
		return from, fault.Conflict.Errorf(tooOld+": %s no longer keeps the events after it; "+
			"read its models afresh, and watch with --since start", svc.mesh.Self().Name)
	}
	event, found, err := eventTable.Get(tx, store.Key{audience, store.Number(from.After)})
	if err == nil && (from.After > ends.Last || found && from.ID != "" && event.ID != from.ID) {
		err = fault.Conflict.Errorf("%s no longer has the event at the cursor, so it was restored to an earlier state; "+
			"read its models afresh, and watch with --since start", svc.mesh.Self().Name)
	}
	return Position{After: from.After, ID: from.ID}, err
}
