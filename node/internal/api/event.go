package api

import (
	"time"

	"github.com/stepmesh/stepmesh/replication"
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
	KindGrantWarning = "grant-warning" // a version is held back, or a rule stopped matching; only the owner gets it
	KindLink         = "link"
	KindUnlink       = "unlink"
	KindUpstream     = "upstream" // the target of a followed link changed
	KindRemove       = "remove"
	KindRuleBroken   = "rule-broken"
	KindRuleMended   = "rule-mended"
)

// EventKinds lists every kind of event.
var EventKinds = []string{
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

// EventFilter selects events.
type EventFilter struct {
	Owner string   `json:"owner,omitempty"`
	Model string   `json:"model,omitempty"`
	Part  string   `json:"part,omitempty"`
	Kinds []string `json:"kind,omitempty"`
}

// EventsRequest is the request of Events.
type EventsRequest struct {
	EventFilter
	Since     string `json:"since,omitempty" doc:"a cursor, or start; now by default"`
	WaitMS    int    `json:"wait_ms,omitempty" doc:"how long to wait for an event"`
	AsPartner string `json:"as_partner,omitempty"`
}

// EventPage is the result of Events.
type EventPage struct {
	Events []Event `json:"events"`
	Cursor string  `json:"cursor"`
	More   bool    `json:"more,omitempty" doc:"more events are ready"`
	Gaps   []Gap   `json:"gaps" doc:"owners that did not answer; the cursor keeps their place"`
}
