package api

import (
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/security/view"
)

// ExplainRequest is the request of Explain.
type ExplainRequest struct {
	Partner string    `json:"partner"`
	Ref     string    `json:"ref"`
	ID      part21.ID `json:"id"`
}

// Explanation is the result of Explain.
type Explanation = view.Explanation

// Rules say what of a model a partner sees.
type Rules = view.Rules

// GrantID names a grant.
type GrantID struct {
	Partner string `json:"partner"`
	Model   string `json:"model"`
}

// Terms are all that a grant says.
type Terms struct {
	GrantID      `yaml:",inline"`
	Rules        `yaml:",inline"`
	History      bool   `json:"history,omitempty" doc:"earlier versions too"`
	ReleasedOnly bool   `json:"released_only,omitempty"`
	Write        bool   `json:"write,omitempty" doc:"the partner may check out, and propose changes"`
	Expires      string `json:"expires,omitempty" doc:"a duration such as 30d, or a date"`

	NewParts NewParts `json:"new_parts,omitempty" enum:"share,hold,hide" doc:"what becomes of the parts that later versions add"`
}

// NewParts is what becomes of the parts that later versions add.
type NewParts string

// The choices for new parts.
const (
	ShareNewParts NewParts = "share" // the default
	HoldNewParts  NewParts = "hold"  // a version that has one waits for approval
	HideNewParts  NewParts = "hide"
)

// Partial reports whether the terms can leave anything out.
func (t Terms) Partial() bool { return t.Rules.Partial() || t.NewParts == HideNewParts }

// GrantRequest is the request of Grant.
type GrantRequest struct {
	Terms
	DryRun bool `json:"dry_run,omitempty" doc:"show the effect, and change nothing"`
}

// Effect is what a partner sees under a grant.
type Effect struct {
	Terms
	Version     int      `json:"version"`
	Instances   int      `json:"instances"`
	OfInstances int      `json:"of_instances"`
	Products    int      `json:"products"`
	OfProducts  int      `json:"of_products"`
	Parts       []string `json:"parts" doc:"the parts that the partner sees"`
	HiddenParts []string `json:"hidden_parts"`
	DryRun      bool     `json:"dry_run,omitempty"`
	HeldBack    string   `json:"held_back,omitempty" doc:"why a newer version waits for approval"`

	HiddenIDs []part21.ID `json:"hidden_ids,omitempty" doc:"of the hidden parts"`

	Mentions      []Mention `json:"mentions,omitempty" doc:"the first 100 texts in the view that hold a hidden part's number or name"`
	MoreMentions  int       `json:"more_mentions,omitempty" doc:"how many more there are"`
	People        []string  `json:"people,omitempty" doc:"whom the view names"`
	Organisations []string  `json:"organisations,omitempty" doc:"that the view names"`
}

// Mention is a text that a partner sees, and that holds the number or the name of a hidden part.
type Mention struct {
	ID   part21.ID `json:"id"`
	Type string    `json:"type"`
	Text string    `json:"text" doc:"its first 200 characters"`
	Part string    `json:"part" doc:"the hidden part"`
}

// Flags returns the terms as the flags of the grant command.
func (t Terms) Flags() []string {
	flags := t.Rules.Flags()
	if t.NewParts != "" && t.NewParts != ShareNewParts {
		flags = append(flags, "--new-parts "+string(t.NewParts))
	}
	if t.History {
		flags = append(flags, "--history")
	}
	if t.ReleasedOnly {
		flags = append(flags, "--released-only")
	}
	if t.Write {
		flags = append(flags, "--write")
	}
	if t.Expires != "" {
		flags = append(flags, "--expires "+t.Expires)
	}
	return flags
}

// ListedGrant is a grant and its state.
type ListedGrant struct {
	Terms
	From     int    `json:"from" doc:"the first version that it covers"`
	Expired  bool   `json:"expired,omitempty"`
	HeldBack string `json:"held_back,omitempty" doc:"why the newest version is held back from the partner"`
}

// ApplyGrantsRequest is the request of ApplyGrants.
type ApplyGrantsRequest struct {
	File   string `json:"file"`
	Prune  bool   `json:"prune,omitempty" doc:"revoke the grants that the file does not list"`
	DryRun bool   `json:"dry_run,omitempty"`
}
