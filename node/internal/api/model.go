package api

import (
	"cmp"
	"time"

	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// NameRequest gives a name to a version.
type NameRequest struct {
	Reference
	Name string `json:"name"`
}

// Named is a version that has been given a name.
type Named struct {
	Model   string `json:"model"`
	Version int    `json:"version"`
	Name    string `json:"name"`
}

// RevertRequest is the request of Revert.
type RevertRequest struct {
	Reference
	Branch  string `json:"branch,omitempty" doc:"main by default"`
	Message string `json:"message,omitempty"`
}

// CheckoutRequest is the request of Checkout.
type CheckoutRequest struct {
	Reference
	Format  string `json:"format,omitempty"`
	Expires string `json:"expires,omitempty" doc:"how long the lock lasts; 7d by default, and at most 30d"`
}

// CheckedOut is the result of Checkout.
type CheckedOut struct {
	ExportResult
	Lock Lock `json:"lock"`
}

// CheckinRequest is the request of Checkin.
type CheckinRequest struct {
	Reference
	StepFile
	Message string `json:"message,omitempty"`
}

// Committed describes the version that a change made, or the current one if nothing changed.
type Committed struct {
	Model     string `json:"model"`
	Version   int    `json:"version"`
	Branch    string `json:"branch"`
	Instances int    `json:"instances"`
	Products  int    `json:"products"`
	Added     int    `json:"added"`
	Changed   int    `json:"changed"`
	Removed   int    `json:"removed"`
	Unchanged bool   `json:"unchanged,omitempty" doc:"nothing changed, so no version was made"`
	Kept      string `json:"kept,omitempty" doc:"what stays the owner's although a proposed file differs, a line for each kind"`
}

// EditRequest is the request of Edit.
type EditRequest struct {
	Reference
	Base    int               `json:"base" doc:"the version that was read; if another is newer, nothing changes"`
	ID      part21.ID         `json:"id"`
	Values  map[string]string `json:"values,omitempty" doc:"by attribute, each as a Part 21 file writes it"`
	Texts   map[string]string `json:"texts,omitempty" doc:"by attribute, the characters of strings"`
	Message string            `json:"message,omitempty"`
}

// StepFile names a STEP file among those that a call supplies, and says how to read it.
type StepFile struct {
	File     string `json:"file"`
	Encoding string `json:"encoding,omitempty" doc:"the encoding of raw bytes in strings, such as shift_jis"`
	Strict   bool   `json:"strict,omitempty" doc:"refuse a file that would give a warning"`
}

// ImportRequest is the request of Import.
type ImportRequest struct {
	StepFile
	Model   string `json:"model,omitempty" doc:"the file's name without its extension by default"`
	Branch  string `json:"branch,omitempty"`
	Message string `json:"message,omitempty"`
}

// FileWarnings are the things in a file that are illegal but have one sensible reading.
type FileWarnings struct {
	Warnings        []part21.Warning `json:"warnings"`
	OmittedWarnings int              `json:"omitted_warnings,omitempty" doc:"how many more there were"`
}

// ImportResult is the result of Import.
type ImportResult struct {
	Committed
	FileWarnings
}

// Lock says that someone is working on a model. It keeps others from checking out, and stops nothing else.
type Lock struct {
	Partner string    `json:"partner,omitempty" doc:"empty for the owner's own users"`
	User    string    `json:"user,omitempty"`
	Version int       `json:"version,omitempty"`
	Expires time.Time `json:"expires"`
}

// Holder returns who has the lock, for people.
func (l Lock) Holder() string {
	if l.Partner != "" && l.User != "" {
		return l.User + " at " + l.Partner
	}
	return cmp.Or(l.User, l.Partner, "someone else")
}

// MergeRequest is the request of Merge.
type MergeRequest struct {
	Model   string   `json:"model" doc:"MODEL, or MODEL@BRANCH to merge into another branch than main"`
	Branch  string   `json:"branch"`
	Ours    []string `json:"ours,omitempty" doc:"parts in conflict that stay as they are"`
	Theirs  []string `json:"theirs,omitempty" doc:"parts in conflict that are taken from the branch"`
	Message string   `json:"message,omitempty"`
	DryRun  bool     `json:"dry_run,omitempty" doc:"show the result and what each partner would newly see, and change nothing"`
}

// Conflict is a part that both sides of a merge changed.
type Conflict = replication.Conflict

// MergeResult is the result of Merge.
type MergeResult struct {
	*Committed
	Conflicts []Conflict `json:"conflicts,omitempty"`
	Partners  []News     `json:"partners,omitempty" doc:"what each partner newly sees, or would once it is approved"`
	DryRun    bool       `json:"dry_run,omitempty"`
}

// Removed is the result of Remove.
type Removed struct {
	Reference
	Versions int `json:"versions"`
}

// Policy is what a model demands of a version before its release.
type Policy struct {
	Model        string `json:"model"`
	RequireValid bool   `json:"require_valid"`
}
