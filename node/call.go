package node

import (
	"fmt"
	"io"
	"io/fs"
	"sync"
	"sync/atomic"
	"time"
)

// Notice is something that an operation says while it runs: a warning, or how far it has come.
type Notice struct {
	Warning string `json:"warning,omitempty"`
	Task    string `json:"task,omitempty"`  // what Done and Total measure, such as "reading"
	Done    int64  `json:"done,omitempty"`  // bytes, unless Steps is set
	Total   int64  `json:"total,omitempty"` // 0 if unknown
	Steps   bool   `json:"steps,omitempty"`
}

// call is one run of an operation for one of the node's own users.
type call struct {
	*node
	attachments
	user string
	role role // set for a user of the HTTP API

	held atomic.Pointer[heldLock] // while it has a model's lock

	noticing     sync.Mutex
	lastProgress time.Time
}

// attachments are what a caller supplies besides the request. Any may be nil.
type attachments struct {
	files   fs.FS
	output  io.Writer
	notices func(Notice)
}

type noFiles struct{}

func (noFiles) Open(name string) (fs.File, error) {
	return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
}

// newCall starts a call. Background work passes no user and no attachments.
func (n *node) newCall(user string, with attachments) *call {
	if with.files == nil {
		with.files = noFiles{}
	}
	if with.output == nil {
		with.output = io.Discard
	}
	if with.notices == nil {
		with.notices = func(Notice) {}
	}
	return &call{node: n, attachments: with, user: user}
}

// warnf tells the user something that is not the result.
func (c *call) warnf(format string, args ...any) {
	c.noticing.Lock()
	defer c.noticing.Unlock()
	c.notices(Notice{Warning: fmt.Sprintf(format, args...)})
}

const progressInterval = 100 * time.Millisecond

// progress reports how far a task has come. Call it as often as is handy: it passes on a few reports a second.
func (c *call) progress(report Notice) {
	c.noticing.Lock()
	defer c.noticing.Unlock()
	if now := time.Now(); now.Sub(c.lastProgress) >= progressInterval || report.Done == report.Total {
		c.lastProgress = now
		c.notices(report)
	}
}
