package node

import (
	"context"
	"slices"
	"time"

	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security"
)

// The kinds of event. An event's type is "stepmesh." and its kind.
const (
	KindVersion      = "version"
	KindRelease      = "release"
	KindProposal     = "proposal"
	KindLock         = "lock"
	KindUnlock       = "unlock"
	KindGrant        = "grant"
	KindRevoke       = "revoke"
	KindGrantWarning = "grant-warning" // a rule stopped matching; only the owner gets it
	KindLink         = "link"
	KindUnlink       = "unlink"
	KindUpstream     = "upstream" // the target of a followed link changed
	KindRemove       = "remove"
	KindRuleBroken   = "rule-broken"
	KindRuleMended   = "rule-mended"
)

var eventKinds = []string{
	KindVersion, KindRelease, KindProposal, KindLock, KindUnlock, KindGrant, KindRevoke, KindGrantWarning, KindLink,
	KindUnlink, KindUpstream, KindRemove, KindRuleBroken, KindRuleMended,
}

// Event is a CloudEvent, version 1.0.
type Event struct {
	SpecVersion     string    `json:"specversion"`
	ID              string    `json:"id"`
	Source          string    `json:"source"`
	Type            string    `json:"type"`
	Subject         string    `json:"subject"`
	Time            time.Time `json:"time"`
	DataContentType string    `json:"datacontenttype"`
	Cursor          string    `json:"cursor" doc:"resumes a watch after this event"`
	Data            EventData `json:"data"`
}

// PartChange is one way in which one part changed.
type PartChange = replication.PartChange

// EventData says what happened.
type EventData struct {
	Kind      string       `json:"kind"`
	Owner     string       `json:"owner"`
	Model     string       `json:"model"`
	Version   int          `json:"version"`
	Parts     []string     `json:"parts" doc:"the parts that it concerns"`
	MoreParts int          `json:"more_parts,omitempty" doc:"how many parts past the first 1000 are not listed"`
	Changes   []PartChange `json:"changes,omitempty"`
	Branch    string       `json:"branch,omitempty"`
	Release   string       `json:"release,omitempty"`
	Partner   string       `json:"partner,omitempty"`
	Link      string       `json:"link,omitempty"`
	Rule      string       `json:"rule,omitempty"`
	Cause     string       `json:"cause,omitempty"`
	Message   string       `json:"message,omitempty"`
	Trail     []string     `json:"trail,omitempty" doc:"opaque marks of the models that an upstream change has passed"`
}

const maxEventParts = 1000

// describeChanges names the parts in which two graphs differ. With no earlier graph, that is all of them.
func (d *EventData) describeChanges(before, after *graph.Graph) {
	if before == nil {
		for _, part := range product.Of(after).Parts {
			d.Parts = append(d.Parts, part.Label())
		}
	} else {
		d.Changes = diffParts(before, after)
		for _, change := range d.Changes {
			d.Parts = append(d.Parts, change.Part)
		}
	}
	d.Parts = slices.Compact(slices.Sorted(slices.Values(d.Parts)))
	d.MoreParts = max(0, len(d.Parts)-maxEventParts)
	d.Parts, d.Changes = d.Parts[:len(d.Parts)-d.MoreParts], d.Changes[:min(len(d.Changes), maxEventParts)]
}

// loggedEvent is an entry of a log. Each partner has a log of its own, so its numbers tell nothing of other events.
type loggedEvent struct {
	Number uint64    `json:"number"`
	ID     string    `json:"id"` // random, so that a log that was restored and went another way is noticed
	Time   time.Time `json:"time"`
	Epoch  string    `json:"epoch,omitempty"`
	Data   EventData `json:"data"`
}

// logEnds are the numbers of the last entry of a log, and of the last that has been dropped.
type logEnds struct {
	Last    uint64 `json:"last"`
	Dropped uint64 `json:"dropped,omitempty"`
}

var (
	eventTable = store.Table[loggedEvent]("events") // by memberKey, which is empty for the owner, and number
	eventEnds  = store.Table[logEnds]("event-ends")
)

// record adds an event to the log of the partner that has a grant, or with none to the owner's.
func (n *node) record(tx *store.Tx, to *grant, data EventData) error {
	audience, event := "", loggedEvent{ID: security.NewID()[:12], Time: time.Now().UTC().Truncate(time.Microsecond), Data: data}
	if to != nil {
		audience, event.Epoch = n.memberKey(to.Partner), to.Epoch
		tx.OnCommit(func() { n.mesh.Wake(to.Partner) })
	} else {
		tx.OnCommit(func() { n.mesh.WakeSelf(mesh.TopicEvents) })
	}
	ends, _, err := eventEnds.Get(tx, store.Key{audience})
	ends.Last++
	event.Number = ends.Last
	return firstError(err, eventEnds.Put(tx, store.Key{audience}, ends), eventTable.Put(tx, store.Key{audience, store.Number(event.Number)}, event))
}

func (c *call) announceVersion(_ context.Context, v *newVersion) error {
	event := EventData{Kind: KindVersion, Model: v.Name, Version: v.version.Number, Branch: v.version.Branch, Message: v.version.Message}
	if v.proposer != "" {
		event.Kind, event.Partner = KindProposal, v.proposer
	}
	if v.parent == nil {
		event.describeChanges(nil, v.graph)
	} else {
		event.describeChanges(v.parent.graph, v.graph)
	}
	v.stage(func(tx *store.Tx) error { return c.record(tx, nil, event) })
	return nil
}

func (*call) forgetEvents(tx *store.Tx, id store.ModelID) error { return scrubEvents(tx, id.Name, 0) }

// scrubEvents takes part names and messages out of the events of a version, or with 0 of a whole model.
func scrubEvents(tx *store.Tx, model string, version int) error {
	return eventTable.Scan(tx, store.Range{}, func(key store.Key, event loggedEvent) error {
		d := event.Data
		if d.Model != model || version != 0 && d.Version != version {
			return nil
		}
		event.Data = EventData{Kind: d.Kind, Model: model, Version: d.Version}
		return eventTable.Put(tx, key, event)
	})
}
