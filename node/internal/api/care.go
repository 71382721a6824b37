package api

import (
	"github.com/stepmesh/stepmesh/security/audit"
)

// Written is the size of a file that an operation wrote.
type Written struct {
	Bytes   int64 `json:"bytes"`
	LeftOut int   `json:"left_out,omitempty" doc:"of a backup: how many damaged versions and records it lacks; warnings name them"`
}

// CheckRequest is the request of Check.
type CheckRequest struct {
	AuditHash string `json:"audit_hash,omitempty" doc:"from an earlier check: the audit record must still lead through it"`
}

// CheckResult is the result of Check.
type CheckResult struct {
	Versions int        `json:"versions"`
	Blobs    int        `json:"blobs"`
	Audit    audit.Head `json:"audit"`
	Problems []string   `json:"problems"`
}

// Settings say what GC drops. One that is absent stays as it is, and -1 keeps everything.
type Settings struct {
	KeepOriginals *int `json:"keep_originals,omitempty" doc:"of how many of a model's newest versions the imported files are kept"`
	KeepEventDays *int `json:"keep_event_days,omitempty"`
}

// Collected is the result of GC.
type Collected struct {
	Blobs       int   `json:"blobs" doc:"how many were erased"`
	BytesBefore int64 `json:"bytes_before"`
	BytesAfter  int64 `json:"bytes_after"`
	Damaged     int   `json:"damaged,omitempty" doc:"how many damaged versions and records it went past; warnings name them"`
}

// StatusResult is the result of Status.
type StatusResult struct {
	Company   string   `json:"company" doc:"empty if the node is in no mesh"`
	Serving   bool     `json:"serving"`
	Broker    string   `json:"broker"`
	Connected bool     `json:"connected" doc:"a sealed message has just gone through the broker"`
	Problems  []string `json:"problems" doc:"each with its remedy"`
}
