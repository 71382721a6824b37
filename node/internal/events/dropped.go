package events

import (
	"errors"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// droppedEvents is what a log remembers of the events that it has dropped. It tells whether a filter would have selected any.
type droppedEvents struct {
	After uint64                       `json:"after"` // of events up to this number nothing is known
	Last  map[string]map[string]uint64 `json:"last"`  // the number of the last one, by kind and modelMark
}

var droppedTable = store.Table[droppedEvents]("event-drops") // by log

// modelMark stands for a name, which must not outlive its model.
func modelMark(model string) string { return graph.HashOf([]byte(model)).String()[:8] }

func (d droppedEvents) add(event Entry) {
	if d.Last[event.Data.Kind] == nil {
		d.Last[event.Data.Kind] = map[string]uint64{}
	}
	d.Last[event.Data.Kind][modelMark(event.Data.Model)] = event.Number
}

// mayHaveMissed reports whether a reader's filter could select a dropped event that lay ahead of it. Parts are not remembered.
func mayHaveMissed(tx *store.Tx, log string, from Position) (bool, error) {
	dropped, found, err := droppedTable.Get(tx, store.Key{log})
	if err != nil || !found || from.Filter == nil || from.After < dropped.After {
		return true, err
	}
	filter := api.EventFilter{Kinds: from.Filter.Kinds}
	if from.Filter.Model != "" {
		filter.Model = modelMark(from.Filter.Model)
	}
	for kind, byModel := range dropped.Last {
		for mark, last := range byModel {
			if last > from.After && Selects(filter, api.EventData{Kind: kind, Model: mark}) {
				return true, nil
			}
		}
	}
	return false, nil
}

// tooOld is in the error of a position whose next events are dropped. A partner's error arrives as text, so these words must stay.
const tooOld = "the cursor is too old"

// IsTooOld reports whether reading a log failed because the events after the position are dropped.
func IsTooOld(err error) bool {
	return errors.Is(err, fault.Conflict) && strings.Contains(err.Error(), tooOld)
}

// TooOldError is such a failure, for a reader of several logs.
type TooOldError struct {
	Owner string // the log's key in a Cursor
	Err   error
}

func (e TooOldError) Error() string { return e.Err.Error() }
func (e TooOldError) Unwrap() error { return e.Err }
