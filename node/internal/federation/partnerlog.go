package federation

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
	"github.com/stepmesh/stepmesh/node/internal/sharing"
)

var readLog = newOperation(peerSpec{name: "events"}, sharing.Events)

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
	underWay map[events.Position]*sharedRead
}

// logRead is one finished request for a page.
type logRead struct {
	from  events.Position
	hints uint64 // Mesh.Hints when it was sent
	at    time.Time
	page  events.Page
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
		logs.byOwner[owner.ID] = &partnerLog{underWay: map[events.Position]*sharedRead{}}
	}
	return logs.byOwner[owner.ID]
}

// backOff returns the pause after some failures in a row.
func backOff(failures int) time.Duration { return min(time.Second<<min(failures, 10), logPoll) }

// known returns what the last read says of the page at a position, if it still counts.
func (l *partnerLog) known(from events.Position, hints uint64) (_ logRead, ok bool) {
	last, age := l.last, time.Since(l.last.at)
	switch {
	case last.hints != hints:
		return last, false
	case last.err != nil:
		isAboutPosition := errors.Is(last.err, fault.Conflict)
		return last, age < backOff(l.failures) && (from == last.from || !isAboutPosition)
	case from == last.page.End && !last.page.More:
		return logRead{page: events.Page{End: from}}, age < logPoll
	}
	return last, from == last.from && age < pageLife
}

// askForLog reads a page from a partner now.
func (svc *Service) askForLog(ctx context.Context, call *op.Call, owner mesh.Member, from events.Position) logRead {
	logs := &svc.logs
	logs.mu.Lock()
	if last := logs.of(owner).last.page; last.More && last.End == from {
		ctx = rpc.FollowUp(ctx)
	}
	logs.mu.Unlock()
	read := logRead{from: from, hints: svc.mesh.Hints(owner.ID)}
	read.page, read.err = readLog.ask(rpc.LimitWork(ctx, logWorkLimit), svc, call, owner, from)
	read.at = time.Now()
	if ctx.Err() != nil {
		return read
	}
	logs.mu.Lock()
	defer logs.mu.Unlock()
	l := logs.of(owner)
	l.last = read
	// Without a broker there are no hints, and asking costs the partner nothing.
	if read.err == nil || !svc.mesh.Connected() {
		l.failures = 0
	} else {
		l.failures++
	}
	return read
}

// readLogQuietly reads a page of an owner's log, which is this node's for the zero Member. It asks a partner only if a
// hint has come, or the last answer is old. The request outlives ctx, so a slow link gets through a page in the end.
func (svc *Service) readLogQuietly(ctx context.Context, owner mesh.Member, from events.Position) (events.Page, error) {
	if owner.ID == "" {
		return sharing.Events(ctx, svc.sharing.OwnViews(op.Internal()), from)
	}
	hints := svc.mesh.Hints(owner.ID)
	for {
		read := svc.shareRead(owner, from)
		select {
		case <-ctx.Done():
			return events.Page{}, ctx.Err()
		case <-read.done:
		}
		if read.hints >= hints { // else it was sent too early to have the news
			return read.page, read.err
		}
	}
}

func (svc *Service) shareRead(owner mesh.Member, from events.Position) *sharedRead {
	logs, hints := &svc.logs, svc.mesh.Hints(owner.ID)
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
	started := svc.background.Start(func(ctx context.Context) {
		defer close(read.done)
		read.hints, read.err = hints, rescue.ErrPanic
		rescue.Run(func() { read.logRead = svc.askForLog(ctx, op.Internal(), owner, from) })
		logs.mu.Lock()
		defer logs.mu.Unlock()
		delete(l.underWay, from)
	})
	if started {
		l.underWay[from] = read
	} else {
		read.hints, read.err = hints, context.Canceled
		close(read.done)
	}
	return read
}

// Bookmark is a task's place in an owner's log. It starts nowhere.
type Bookmark struct {
	at     events.Position
	placed bool
}

// News is the models that events have named since a bookmark, or all if it had no place.
type News struct {
	All    bool
	Models map[string]bool
}

// Advance moves a bookmark to the end of the log. After an error it has not moved.
func (svc *Service) Advance(ctx context.Context, owner mesh.Member, b *Bookmark) (News, error) {
	changed, at := News{All: !b.placed, Models: map[string]bool{}}, b.at
	if !b.placed {
		at = events.Position{Now: true}
	}
	for more := true; more; {
		page, err := svc.readLogQuietly(ctx, owner, at)
		if errors.Is(err, fault.Conflict) && !changed.All { // the owner has dropped those events, or was restored
			changed.All, at = true, events.Position{Now: true}
			continue
		}
		if err != nil {
			return News{}, err
		}
		for _, event := range page.Events {
			changed.Models[event.Data.Model] = true
		}
		at, more = page.End, page.More
	}
	*b = Bookmark{at, true}
	return changed, nil
}

// Hints counts the times that an owner has said that it may have news. One that is back from an outage says so too.
func (svc *Service) Hints(owner mesh.Member) uint64 { return svc.mesh.Hints(owner.ID) }
