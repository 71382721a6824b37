package api

import (
	"strings"
	"time"

	"github.com/stepmesh/stepmesh/broker"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// SearchRequest is the request of Find and of WhereUsed.
type SearchRequest struct {
	Scope
	Text  string `json:"text" doc:"words to find, or the part whose uses to list"`
	Limit int    `json:"limit,omitempty" doc:"the most results from each owner; no limit by default"`
}

// Hit is a part that a search found.
type Hit struct {
	Owner       string    `json:"owner"`
	Model       string    `json:"model"`
	Version     int       `json:"version"`
	Part        string    `json:"part"`
	ID          part21.ID `json:"id"`
	Name        string    `json:"name"`
	Description string    `json:"description,omitempty"`
	Via         string    `json:"via,omitempty" doc:"the link through which it uses the part"`
}

// SearchResult is the result of Find and of WhereUsed.
type SearchResult struct {
	Results []Hit `json:"results"`
	Gaps    []Gap `json:"gaps"`
	More    bool  `json:"more,omitempty" doc:"the limit cut some results off"`
}

// PartID names a part of an own model.
type PartID struct {
	Model string `json:"model"`
	Part  string `json:"part"`
}

// LinkRequest is the request of NewLink.
type LinkRequest struct {
	PartID
	Reference
	Size []string `json:"size,omitempty" doc:"for a catalogue: a class, then values such as d=5"`
}

// Link says that a part is another model. A version in Ref pins it; with none, it follows the newest.
type Link struct {
	Part string `json:"part"`
	LinkTarget
	Pinned int  `json:"pinned,omitempty" doc:"the version that it is pinned to"`
	Newest int  `json:"newest,omitempty" doc:"the target's newest version, if its owner answered"`
	Behind bool `json:"behind,omitempty"`
	Gone   bool `json:"gone,omitempty" doc:"the model no longer has the part"`
}

// LinkTarget is what a link leads to.
type LinkTarget struct {
	Ref  string   `json:"ref"`
	Size []string `json:"size,omitempty"`
}

// LinkKey returns a text that is equal for links to the same thing.
func LinkKey(l LinkTarget) string { return strings.Join(append([]string{l.Ref}, l.Size...), " ") }

// ListedModel is a model, at the newest version of its main branch.
type ListedModel struct {
	Source
	Own       bool      `json:"own,omitempty"`
	Instances int       `json:"instances"`
	Products  int       `json:"products"`
	Schemas   []string  `json:"schemas,omitempty"`
	Time      time.Time `json:"time"`
	Pulled    int       `json:"pulled,omitempty" doc:"the version of the pulled copy, if there is one"`
	Followed  bool      `json:"followed,omitempty"`
	Write     bool      `json:"write,omitempty" doc:"the grant allows proposals"`
	Epoch     string    `json:"epoch,omitempty" doc:"changes when the grant takes back or replaces a view"`
	Lock      *Lock     `json:"lock,omitempty"`
	Links     []Link    `json:"links,omitempty" doc:"of an own model"`
}

// ListResult is the result of List.
type ListResult struct {
	Models []ListedModel `json:"models"`
	Gaps   []Gap         `json:"gaps"`
}

// BrokerOptions say how to reach a NATS server that stepmesh does not host.
type BrokerOptions = broker.Access

// Company names a member of the mesh.
type Company struct {
	Name string `json:"name"`
}

// Keys describes a node's public keys.
type Keys struct {
	Fingerprint string `json:"fingerprint"`
}

// InviteRequest is the request of Invite.
type InviteRequest struct {
	Company
	Expires string `json:"expires,omitempty" doc:"a duration such as 2h or 30d; 7d by default"`
}

// Invitation is the result of Invite.
type Invitation struct {
	Code    string    `json:"code"`
	Expires time.Time `json:"expires"`
}

// JoinRequest is the request of Join.
type JoinRequest struct {
	Code   string        `json:"code"`
	Broker BrokerOptions `json:"broker,omitzero"`
}

// Partner is another member of the mesh.
type Partner struct {
	Name   string `json:"name"`
	ID     string `json:"id"`
	Online bool   `json:"online"`
}

// Removal is the result of RemovePartner.
type Removal struct {
	Company
	FromMesh bool `json:"from_mesh" doc:"the founder removed it for everyone; else only this node refuses it"`
}

// PullRequest is the request of Pull.
type PullRequest struct {
	Ref   string `json:"ref"`
	Force bool   `json:"force,omitempty" doc:"replace a copy that has versions which the owner has lost"`
}

// Pulled is the result of Pull.
type Pulled struct {
	Source
	Instances int   `json:"instances"`
	Bytes     int64 `json:"bytes" doc:"all the NATS payload that was received"`
	Unchanged bool  `json:"unchanged,omitempty"`
}

// The reasons for a Gap.
const (
	GapDenied      = "denied"      // absent, or not shared with the reader
	GapUnreachable = "unreachable" // no answer by the deadline
	GapCycle       = "cycle"       // the link leads back to a model above it
	GapGone        = "gone"        // the model no longer has the part that was linked
)

// Gap is a partner whose share of an answer is missing.
type Gap struct {
	Owner  string `json:"owner"`
	Reason string `json:"reason" enum:"denied,unreachable,cycle,gone"`
	Detail string `json:"detail,omitempty"`

	cause error
}

// NewGap returns the gap that an owner's error leaves.
func NewGap(owner string, err error) Gap { return Gap{owner, GapReason(err), err.Error(), err} }

// GapReason returns the reason of the gap that an error leaves.
func GapReason(err error) string {
	if kind := fault.KindOf(err); kind == fault.NotFound || kind == fault.Denied {
		return GapDenied
	}
	return GapUnreachable
}

// Scope says whom a question goes to. The zero Scope is this node and every partner.
type Scope struct {
	Owner     string `json:"owner,omitempty" doc:"ask only this company"`
	Local     bool   `json:"local,omitempty" doc:"ask no partner"`
	AsPartner string `json:"as_partner,omitempty" doc:"answer from own models alone, as this partner gets them"`
	TimeoutMS int    `json:"timeout_ms,omitempty" doc:"how long a partner may take before it is a gap; by default, until it falls silent"`
}

// CauseOf returns the error that made a gap, if the gap was made in this process.
func CauseOf(gap Gap) error { return gap.cause }
