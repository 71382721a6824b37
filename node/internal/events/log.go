package events

import (
	"time"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security"
)

// Entry is an entry of a log. Each partner has a log of its own, so its numbers tell nothing of other events.
type Entry struct {
	Number uint64        `json:"number"`
	ID     string        `json:"id"` // random, so that a log that was restored and went another way is noticed
	Time   time.Time     `json:"time"`
	Epoch  string        `json:"epoch,omitempty"`
	Data   api.EventData `json:"data"`
}

// logEnds are the numbers of the last entry of a log, and of the last that has been dropped.
type logEnds struct {
	Last    uint64 `json:"last"`
	Dropped uint64 `json:"dropped,omitempty"`
}

var (
	eventTable = store.Table[Entry]("events") // by Mesh.MemberKey, which is empty for the owner, and number
	eventEnds  = store.Table[logEnds]("event-ends")
)

// Record adds an event to the owner's log.
func (svc *Service) Record(tx *store.Tx, data api.EventData) error {
	tx.OnCommit(func() { svc.mesh.WakeSelf(mesh.TopicEvents) })
	return appendTo(tx, ownersLog, Entry{Data: data})
}

// RecordFor adds an event to a partner's log. The epoch is that of the grant which lets it know.
func (svc *Service) RecordFor(tx *store.Tx, partner mesh.Member, epoch string, data api.EventData) error {
	tx.OnCommit(func() { svc.mesh.Wake(partner) })
	return appendTo(tx, svc.mesh.MemberKey(partner), Entry{Epoch: epoch, Data: data})
}

const ownersLog = ""

func appendTo(tx *store.Tx, log string, event Entry) error {
	ends, _, err := eventEnds.Get(tx, store.Key{log})
	if err != nil {
		return err
	}
	ends.Last++
	if err := eventEnds.Put(tx, store.Key{log}, ends); err != nil {
		return err
	}
	event.Number, event.ID, event.Time = ends.Last, security.NewID()[:12], time.Now().UTC().Truncate(time.Microsecond)
	return eventTable.Put(tx, store.Key{log, store.Number(event.Number)}, event)
}

// Forget takes the details out of a model's events.
func Forget(_ *op.Call, tx *store.Tx, id store.ModelID) error { return Scrub(tx, id.Name, 0) }

// Scrub takes part names and messages out of the events of a version, or with 0 of a whole model.
func Scrub(tx *store.Tx, model string, version int) error {
	return eventTable.Scan(tx, store.Range{}, func(key store.Key, event Entry) error {
		d := event.Data
		if d.Model != model || version != 0 && d.Version != version {
			return nil
		}
		event.Data = api.EventData{Kind: d.Kind, Model: model, Version: d.Version}
		return eventTable.Put(tx, key, event)
	})
}
