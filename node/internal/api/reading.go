package api

import (
	"time"

	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/validate"
)

// BOMRequest is the request of BOM.
type BOMRequest struct {
	Target
	Deep      bool `json:"deep,omitempty" doc:"follow links into other models"`
	Flat      bool `json:"flat,omitempty" doc:"every product once, with its total quantity"`
	TimeoutMS int  `json:"timeout_ms,omitempty"`
}

// BOMLine is a part in its assembly. Under a linked part stand the roots of the model that it links to.
type BOMLine struct {
	Part     string    `json:"part"`
	Name     string    `json:"name"`
	Quantity float64   `json:"quantity" doc:"in one of its assembly, or in a flat list in all"`
	Unit     string    `json:"unit,omitempty" doc:"absent for pieces"`
	Owner    string    `json:"owner"`
	Model    string    `json:"model"`
	Version  int       `json:"version"`
	ID       part21.ID `json:"id"`
	Link     string    `json:"link,omitempty"`
	Gap      string    `json:"gap,omitempty" enum:"denied,unreachable,cycle,gone" doc:"why what is below it is missing or old"`

	Revision    string    `json:"revision,omitempty"`
	Material    string    `json:"material,omitempty" doc:"as the part states it, or the stock that it is made from"`
	Product     part21.ID `json:"product,omitempty" doc:"for a further revision, the id that names every revision of its product"`
	Ambiguous   bool      `json:"ambiguous,omitempty" doc:"the number is empty, a placeholder, or another part's too: name it by its id"`
	Occurrences []string  `json:"occurrences,omitempty" doc:"the names of its occurrences, if it is ambiguous"`
	Bodies      []string  `json:"bodies,omitempty" doc:"the names of its bodies, if it has several or nothing else tells it apart"`

	// Lines of the same assembly may share their children in memory: copy them before changing them.
	Children []BOMLine `json:"children,omitzero"`
}

// BOMResult is the result of BOM.
type BOMResult struct {
	Source
	Lines []BOMLine `json:"lines"`
	Gaps  []Gap     `json:"gaps"`
}

// DiffRequest is the request of Diff.
type DiffRequest struct {
	From      string `json:"from"`
	To        string `json:"to"`
	AsPartner string `json:"as_partner,omitempty"`
	Instances bool   `json:"instances,omitempty" doc:"list the instances that differ"`
	All       bool   `json:"all,omitempty" doc:"also list the parts that were only rewritten"`
}

// InstanceChange is an instance before and after. One that was added has no Before, and one that was removed no After.
type InstanceChange struct {
	Before *Instance `json:"before,omitempty"`
	After  *Instance `json:"after,omitempty"`
}

// DiffResult is the result of Diff.
type DiffResult struct {
	From      Source           `json:"from"`
	To        Source           `json:"to"`
	Added     int              `json:"added"`
	Changed   int              `json:"changed"`
	Removed   int              `json:"removed"`
	Parts     []PartChange     `json:"parts"`
	Instances []InstanceChange `json:"instances,omitempty"`
	Rewritten int              `json:"rewritten,omitempty" doc:"how many parts have other instances, and no change"`
	Kept      []string         `json:"kept,omitempty" doc:"what stays the owner's although the proposals between the versions differ"`
}

// FormField is one attribute, as a form shows it.
type FormField struct {
	Name     string      `json:"name"`
	Type     string      `json:"type" doc:"in EXPRESS"`
	Kind     string      `json:"kind" doc:"the keyword of the type under all its names, such as REAL or SELECT"`
	Optional bool        `json:"optional,omitempty"`
	Derived  bool        `json:"derived,omitempty"`
	Items    []string    `json:"items,omitempty" doc:"of an enumeration"`
	Value    string      `json:"value" doc:"as a Part 21 file writes it"`
	Text     string      `json:"text,omitempty" doc:"the characters of a string"`
	Refs     []part21.ID `json:"refs,omitempty"`
}

// FormResult is the result of Form.
type FormResult struct {
	Source
	ID     part21.ID   `json:"id"`
	Type   string      `json:"type"`
	Fields []FormField `json:"fields"`
}

// ExportRequest is the request of Export.
type ExportRequest struct {
	Target
	Format    string `json:"format,omitempty" doc:"a file extension such as stpz, zip or svg; any other is plain STEP"`
	Part      string `json:"part,omitempty" doc:"only this part and what is below it"`
	Original  bool   `json:"original,omitempty" doc:"the bytes that were imported"`
	Assemble  bool   `json:"assemble,omitempty" doc:"put each linked model in place of its part"`
	AllowGaps bool   `json:"allow_gaps,omitempty" doc:"keep a part's stand-in if its linked model cannot be had"`
}

// ExportResult is the result of Export.
type ExportResult struct {
	Source
	Instances int   `json:"instances"`
	Bytes     int64 `json:"bytes"`
}

// Instance is one entity instance with its attributes named.
type Instance struct {
	ID         part21.ID  `json:"id"`
	Type       string     `json:"type" doc:"upper case; for a complex instance, its records in brackets"`
	Attributes Attributes `json:"attributes"`
}

// ShowRequest is the request of Show.
type ShowRequest struct {
	Target
	ID part21.ID `json:"id"`
}

// ShowResult is the result of Show.
type ShowResult struct {
	Source
	Instance Instance `json:"instance"`
}

// LogRequest is the request of Log.
type LogRequest struct {
	Target
	All bool `json:"all,omitempty" doc:"the versions of every branch"`
}

// LogEntry describes a version.
type LogEntry struct {
	Version   int       `json:"version"`
	Message   string    `json:"message"`
	Author    string    `json:"author"`
	Time      time.Time `json:"time"`
	Branch    string    `json:"branch"`
	Parents   []int     `json:"parents,omitempty"`
	Releases  []string  `json:"releases,omitempty"`
	Instances int       `json:"instances"`
}

// Branch is a line of work.
type Branch struct {
	Name    string `json:"name"`
	Version int    `json:"version"`
	Merged  bool   `json:"merged" doc:"the version that the log is of descends from it"`
}

// LogResult is the result of Log.
type LogResult struct {
	Source
	Versions []LogEntry `json:"versions" doc:"newest first"`
	Branches []Branch   `json:"branches"`
	Lock     *Lock      `json:"lock,omitempty"`
}

// OriginalRequest asks for a piece of one of the files that a version was imported from.
type OriginalRequest struct {
	Target
	File  int `json:"file"`
	Chunk int `json:"chunk"`
}

func (r OriginalRequest) isLaterPage() bool { return r.File+r.Chunk > 0 }

// OriginalChunk is a piece of one of the files that a version was imported from.
type OriginalChunk struct {
	Source
	Files     []string `json:"files"`
	Instances int      `json:"instances"`
	Data      []byte   `json:"data"`
	Last      bool     `json:"last"`
	Chunks    int      `json:"chunks,omitempty"` // of this file; older owners do not say
}

// QueryRequest is the request of Query.
type QueryRequest struct {
	Target
	Type    string    `json:"type,omitempty" doc:"an entity; its subtypes match too"`
	Where   string    `json:"where,omitempty" doc:"an EXPRESS expression over the instance's attributes"`
	UsersOf part21.ID `json:"users_of,omitempty" doc:"only the instances that refer to this one"`
	Count   bool      `json:"count,omitempty" doc:"count the matches, and return none"`
	Limit   int       `json:"limit,omitempty" doc:"the most to return or count; a page never holds over 5000"`
	From    part21.ID `json:"from,omitempty" doc:"start at this id: the next of the page before"`
}

func (r QueryRequest) isLaterPage() bool { return r.From > 0 }

// Page is the result of Query.
type Page struct {
	Source
	Instances []Instance `json:"instances"`
	Count     int        `json:"count" doc:"how many are on this page, or how many match if they were counted"`
	Next      part21.ID  `json:"next,omitempty" doc:"the from of the next page; absent on the last"`
	Warning   string     `json:"warning,omitempty"`
}

// ValidateRequest names a version or a file. Supply files by WithFiles.
type ValidateRequest struct {
	Ref       string   `json:"ref,omitempty"`
	AsPartner string   `json:"as_partner,omitempty"`
	File      string   `json:"file,omitempty"`
	Schemas   []string `json:"schemas,omitempty" doc:"EXPRESS files to use in place of the node's schemas"`
}

// Validation is the result of Validate.
type Validation struct {
	Schema string `json:"schema"`
	validate.Report
}
