package api

// ApproveRequest is the request of Approve.
type ApproveRequest struct {
	Partner string   `json:"partner"`
	Model   string   `json:"model" doc:"MODEL, or MODEL@N to approve nothing but version N"`
	Parts   []string `json:"part,omitempty" doc:"also show these parts, which no rule names now, but which stay hidden because one did"`
	DryRun  bool     `json:"dry_run,omitempty" doc:"show what the partner would newly see, and change nothing"`
}

// News is what a version shows a partner beyond the view that it has.
type News struct {
	GrantID
	Version int      `json:"version"`
	Since   int      `json:"since" doc:"the version that the partner had, or 0"`
	Doubts  []string `json:"doubts" doc:"why the version needs approval; empty if it needs none"`

	Changes []PartChange `json:"changes"`
	Texts   []string     `json:"texts" doc:"every text that the partner's view lacked"`
	Added   int          `json:"added" doc:"instances"`
	Changed int          `json:"changed"`
	Removed int          `json:"removed"`
	DryRun  bool         `json:"dry_run,omitempty"`
}
