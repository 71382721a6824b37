package node

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
)

const (
	// logPoll is how long a partner's log is taken to be unchanged if no hint comes. It is all that an idle node asks.
	logPoll = 2 * time.Minute
	// pageLife is how long a page waits for a reader that had stopped waiting for it.
	pageLife     = 10 * time.Second
	logWorkLimit = 10 * time.Second
)

// partnerLogs is what all of a node's watches, webhooks and follows know of the partners' logs, so that they cost one
// request together.
type partnerLogs struct {
	mu      sync.Mutex
	byOwner map[string]*partnerLog
}

type partnerLog struct {
	last     logRead
	failures int // in a row
	underWay map[position]*sharedRead
}

// logRead is one finished request for a page.
type logRead struct {
	from  position
	hints uint64 // Mesh.Hints when it was sent
	at    time.Time
	page  logPage
	err   error
}

type sharedRead struct {
	logRead
	done chan struct{}
}

// of needs logs.mu.
func (logs *partnerLogs) of(owner mesh.Member) *partnerLog {
	if logs.byOwner == nil {
		logs.byOwner = map[string]*partnerLog{}
	}
	if logs.byOwner[owner.ID] == nil {
		logs.byOwner[owner.ID] = &partnerLog{underWay: map[position]*sharedRead{}}
	}
	return logs.byOwner[owner.ID]
}

// backOff returns the pause after some failures in a row.
func backOff(failures int) time.Duration { return min(time.Second<<min(failures, 10), logPoll) }

// known returns what the last read says of the page at a position, if it still counts.
func (l *partnerLog) known(from position, hints uint64) (_ logRead, ok bool) {
	last, age := l.last, time.Since(l.last.at)
	switch {
	case last.hints != hints:
		return last, false
	case last.err != nil:
		isAboutPosition := errors.Is(last.err, fault.Conflict)
		return last, age < backOff(l.failures) && (from == last.from || !isAboutPosition)
	case from == last.page.End && !last.page.More:
		return logRead{page: logPage{End: from}}, age < logPoll
	}
	return last, from == last.from && age < pageLife
}

// askForLog reads a page from a partner now.
func (c *call) askForLog(ctx context.Context, owner mesh.Member, from position) logRead {
	logs := stateOf[partnerLogs](c.node)
	logs.mu.Lock()
	if last := logs.of(owner).last.page; last.More && last.End == from {
		ctx = rpc.FollowUp(ctx)
	}
	logs.mu.Unlock()
	read := logRead{from: from, hints: c.mesh.Hints(owner.ID)}
	read.page, read.err = readLog.ask(rpc.LimitWork(ctx, logWorkLimit), c, owner, from)
	read.at = time.Now()
	if ctx.Err() != nil {
		return read
	}
	logs.mu.Lock()
	defer logs.mu.Unlock()
	l := logs.of(owner)
	l.last = read
	// Without a broker there are no hints, and asking costs the partner nothing.
	if read.err == nil || !c.mesh.Connected() {
		l.failures = 0
	} else {
		l.failures++
	}
	return read
}

// readLogQuietly reads a page of an owner's log, which is this node's for the zero Member. It asks a partner only if a
// hint has come, or the last answer is old. The request outlives ctx, so a slow link gets through a page in the end.
func (c *call) readLogQuietly(ctx context.Context, owner mesh.Member, from position) (logPage, error) {
	if owner.ID == "" {
		return (&asker{node: c.node}).events(ctx, from)
	}
	hints := c.mesh.Hints(owner.ID)
	for {
		read := c.shareRead(owner, from)
		select {
		case <-ctx.Done():
			return logPage{}, ctx.Err()
		case <-read.done:
		}
		if read.hints >= hints { // else it was sent too early to have the news
			return read.page, read.err
		}
	}
}

func (c *call) shareRead(owner mesh.Member, from position) *sharedRead {
	logs, hints := stateOf[partnerLogs](c.node), c.mesh.Hints(owner.ID)
	logs.mu.Lock()
	defer logs.mu.Unlock()
	l := logs.of(owner)
	if read := l.underWay[from]; read != nil {
		return read
	}
	read := &sharedRead{done: make(chan struct{})}
	if known, ok := l.known(from, hints); ok {
		read.logRead, read.hints = known, hints
		close(read.done)
		return read
	}
	l.underWay[from] = read
	c.background.Go(func() {
		defer close(read.done)
		read.hints, read.err = hints, rescue.ErrPanic
		rescue.Run(func() { read.logRead = c.newCall("", attachments{}).askForLog(c.lifetime, owner, from) })
		logs.mu.Lock()
		defer logs.mu.Unlock()
		delete(l.underWay, from)
	})
	return read
}

// bookmark is a reaction's place in an owner's log. It starts nowhere.
type bookmark struct {
	at     position
	placed bool
}

// changes are the models that events have named since a bookmark, or all if it had no place.
type changes struct {
	all    bool
	models map[string]bool
}

// advance moves a bookmark to the end of the log. After an error it has not moved.
func (c *call) advance(ctx context.Context, owner mesh.Member, b *bookmark) (changes, error) {
	changed, at := changes{all: !b.placed, models: map[string]bool{}}, b.at
	if !b.placed {
		at = position{Now: true}
	}
	for more := true; more; {
		page, err := c.readLogQuietly(ctx, owner, at)
		if errors.Is(err, fault.Conflict) && !changed.all { // the owner has dropped those events, or was restored
			changed.all, at = true, position{Now: true}
			continue
		} else if err != nil {
			return changes{}, err
		}
		for _, event := range page.Events {
			changed.models[event.Data.Model] = true
		}
		at, more = page.End, page.More
	}
	*b = bookmark{at, true}
	return changed, nil
}
