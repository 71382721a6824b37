package node

import (
	"cmp"
	"context"
	"fmt"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// The two ends of a long transaction.
var (
	Checkout = define(spec{name: "checkout", route: "POST /checkout", summary: "Lock a model and write it as a file", role: editor, download: true},
		(*call).checkout)
	Checkin = define(spec{name: "checkin", route: "POST /checkin", summary: "Import a file that was checked out", role: editor, upload: true},
		(*call).checkin)
)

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

// workingCopy is where a user's checked-out file came from.
type workingCopy struct {
	Version int    `json:"version"`
	Branch  string `json:"branch,omitempty"`
}

var workingCopies = store.Table[workingCopy]("checkouts") // by owner's id, model and user

func (c *call) checkout(ctx context.Context, request CheckoutRequest) (result CheckedOut, err error) {
	l, err := c.locate(ctx, request.Ref)
	if err != nil {
		return result, err
	}
	expires, err := parseExpiry(cmp.Or(request.Expires, "7d"))
	if err != nil {
		return result, err
	}
	if result.Lock, err = setLock.anywhere(ctx, c, request.Ref, lockRequest{request.Reference, expires}); err != nil {
		return result, err
	}
	pinned := Target{Ref: request.Ref}.AtVersion(result.Lock.Version)
	if result.ExportResult, err = c.export(ctx, ExportRequest{Target: pinned, Format: request.Format}); err != nil {
		return result, err
	}
	return result, workingCopies.Write(c.store, store.Key{l.owner.ID, l.model, c.user}, workingCopy{result.Version, l.selector})
}

// CheckinRequest is the request of Checkin.
type CheckinRequest struct {
	Reference
	StepFile
	Message string `json:"message,omitempty"`
}

func (c *call) checkin(ctx context.Context, request CheckinRequest) (result ImportResult, err error) {
	l, err := c.locate(ctx, request.Ref)
	if err != nil {
		return result, err
	}
	key := store.Key{l.owner.ID, l.model, c.user}
	from, found, err := workingCopies.Read(c.store, key)
	if err != nil {
		return result, err
	}
	target := Target{Ref: request.Ref}
	if found && (l.selector == "" || l.selector == from.Branch) {
		target, l.selector = target.AtVersion(from.Version), from.Branch
	}
	base, _, err := c.fetch(ctx, target)
	if err != nil {
		return result, err
	} else if writable := l.isOwn() || base.extras == nil || base.extras.Write; !writable {
		return result, errReadOnly(l.model, l.owner.Name)
	} else if !found && (l.selector == "" || base.Branches[l.selector] > 0) {
		return result, fault.Conflict.Errorf("you have not checked out %s: do so, or name the version that the file was made from, as in %[1]s@%d",
			ref{l.ref.owner, l.model, ""}, base.version.Number)
	}
	file, err := c.readStep(ctx, request.StepFile)
	if err != nil {
		return result, err
	}
	result.FileWarnings = file.FileWarnings
	if l.isOwn() {
		result.Committed, err = c.checkinOwn(ctx, base, l.selector, file, request.Message)
	} else {
		result.Committed, err = c.propose(ctx, l, base, replication.Match(base.graph, file.graph, 0), request.Message)
	}
	if err != nil {
		return result, err
	}
	return result, workingCopies.Write(c.store, key, workingCopy{result.Version, result.Branch})
}

// checkinOwn commits on the branch that was checked out. If that has moved on, it starts another for a merge.
func (c *call) checkinOwn(ctx context.Context, base *snapshot, selector string, file stepContent, message string) (Committed, error) {
	branch := store.Main
	if base.Branches[selector] > 0 {
		branch = selector
	}
	if head := base.Branches[branch]; head != base.version.Number {
		stale := branch
		branch = fmt.Sprintf("checkin-%d", base.LastVersion+1)
		c.warnf("%s has moved on to version %d since version %d, so this goes on a branch: run 'stepmesh merge %s %s'",
			stale, head, base.version.Number, base.Name, branch)
	}
	committed, err := c.commit(ctx, change{
		model: base.Name, branch: branch, from: base.version.Number, message: message, originals: file.originals,
		build: onTopOf(base.version.Number, matched(file.graph)),
	})
	if err != nil {
		return committed, err
	}
	own := &asker{node: c.node, user: c.user}
	return committed, c.store.Update(func(tx *store.Tx) error { return c.unlock(tx, base.Name, own.holds) })
}

// onTopOf refuses to build on any version but the one that the change was made from.
func onTopOf(base int, build builder) builder {
	return func(parent *snapshot, lastID part21.ID) (*graph.Graph, error) {
		if parent != nil && parent.version.Number != base {
			return nil, fault.Conflict.Errorf("version %d was committed meanwhile, and nothing was changed: try again", parent.version.Number)
		}
		return build(parent, lastID)
	}
}
