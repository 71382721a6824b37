package api

// Notice is something that an operation says while it runs: a warning, or how far it has come.
type Notice struct {
	Warning string `json:"warning,omitempty"`
	Task    string `json:"task,omitempty"`  // what Done and Total measure, such as "reading"
	Done    int64  `json:"done,omitempty"`  // bytes, unless Steps is set
	Total   int64  `json:"total,omitempty"` // 0 if unknown
	Steps   bool   `json:"steps,omitempty"`
}
