package editing

import (
	"cmp"
	"context"
	"fmt"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/sharing"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// workingCopy is where a user's checked-out file came from.
type workingCopy struct {
	Version int    `json:"version"`
	Branch  string `json:"branch,omitempty"`
}

var workingCopies = store.Table[workingCopy]("checkouts") // by owner's id, model and user

// Checkout locks a model and writes it as a file.
func (svc *Service) Checkout(ctx context.Context, call *op.Call, request api.CheckoutRequest) (result api.CheckedOut, err error) {
	l, err := svc.models.Locate(ctx, request.Ref)
	if err != nil {
		return result, err
	}
	expires, err := api.ParseExpiry(cmp.Or(request.Expires, "7d"))
	if err != nil {
		return result, err
	}
	lock := sharing.LockRequest{Reference: request.Reference, Expires: expires}
	if result.Lock, err = federation.SetLock.Anywhere(ctx, svc.federation, call, request.Ref, lock); err != nil {
		return result, err
	}
	pinned := api.Target{Ref: request.Ref}.AtVersion(result.Lock.Version)
	if result.ExportResult, err = svc.export(ctx, call, api.ExportRequest{Target: pinned, Format: request.Format}); err != nil {
		_, _ = svc.Unlock(context.WithoutCancel(ctx), call, request.Reference) // if its owner has gone, the lock expires
		return result, err
	}
	return result, workingCopies.Write(svc.store, store.Key{l.Owner.ID, l.Model, call.User}, workingCopy{result.Version, l.Selector})
}

// Checkin imports a file that was checked out.
func (svc *Service) Checkin(ctx context.Context, call *op.Call, request api.CheckinRequest) (result api.ImportResult, err error) {
	l, err := svc.models.Locate(ctx, request.Ref)
	if err != nil {
		return result, err
	}
	key := store.Key{l.Owner.ID, l.Model, call.User}
	from, found, err := workingCopies.Read(svc.store, key)
	if err != nil {
		return result, err
	}
	target := api.Target{Ref: request.Ref}
	if found && (l.Selector == "" || l.Selector == from.Branch) {
		target, l.Selector = target.AtVersion(from.Version), from.Branch
	}
	base, _, err := svc.federation.Fetch(ctx, call, target)
	if err != nil {
		return result, err
	}
	if writable := l.IsOwn() || base.Extras == nil || base.Extras.Write; !writable {
		return result, sharing.ErrReadOnly(l.Model, l.Owner.Name)
	}
	if !found && (l.Selector == "" || base.Branches[l.Selector] > 0) {
		return result, fault.Conflict.Errorf("you have not checked out %s: do so, "+
			"or name the version that the file was made from, as in %[1]s@%d",
			api.Ref{Owner: l.Ref.Owner, Model: l.Model}, base.Version.Number)
	}
	file, err := models.ReadStep(ctx, call, request.StepFile)
	if err != nil {
		return result, err
	}
	result.FileWarnings = file.FileWarnings
	if l.IsOwn() {
		result.Committed, err = svc.checkinOwn(ctx, call, base, l.Selector, file, request.Message)
	} else {
		result.Committed, err = svc.federation.Propose(ctx, call, l, base, replication.Match(base.Graph(), file.Graph, 0), request.Message)
	}
	if err != nil {
		return result, err
	}
	return result, workingCopies.Write(svc.store, key, workingCopy{result.Version, result.Branch})
}

// checkinOwn commits on the branch that was checked out. If that has moved on, it starts another for a merge.
func (svc *Service) checkinOwn(
	ctx context.Context, call *op.Call, base *models.Snapshot, selector string, file models.StepContent, message string,
) (api.Committed, error) {
	branch := store.Main
	if base.Branches[selector] > 0 {
		branch = selector
	}
	if head := base.Branches[branch]; head != base.Version.Number {
		stale := branch
		branch = fmt.Sprintf("checkin-%d", base.LastVersion+1)
		call.Warnf("%s has moved on to version %d since version %d, so this goes on a branch: run 'stepmesh merge %s %s'",
			stale, head, base.Version.Number, base.Name, branch)
	}
	committed, err := svc.models.Commit(ctx, call, models.Change{
		Model: base.Name, Branch: branch, From: base.Version.Number, Message: message, Originals: file.Originals,
		Build: models.OnTopOf(base.Version.Number, models.Matched(file.Graph)),
	})
	if err != nil {
		return committed, err
	}
	return committed, svc.models.EndCheckout(base.Name, call.User)
}

// Unlock gives up a check-out. The owner can break anyone's.
func (svc *Service) Unlock(ctx context.Context, call *op.Call, request api.Reference) (api.Reference, error) {
	_, err := federation.SetLock.Anywhere(ctx, svc.federation, call, request.Ref, sharing.LockRequest{Reference: request})
	return request, err
}
