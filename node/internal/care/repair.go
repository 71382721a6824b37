package care

import (
	"context"

	"github.com/stepmesh/stepmesh/node/internal/access"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/registry"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/node/internal/webhooks"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security/audit"
)

// Mend puts a salvaged store in order. The service must be one of that store, made after mesh.Mend.
func (svc *Service) Mend(call *op.Call, r *storage.Repair) error {
	for _, loss := range r.Losses {
		r.Notef("lost %s", svc.describeLoss(loss))
	}
	for _, mend := range []func(*storage.Repair) error{mendAudit, events.Mend, access.Mend, webhooks.Mend, registry.Mend} {
		if err := mend(r); err != nil {
			return err
		}
	}
	if err := svc.mesh.RemoveAgain(context.Background(), r, call.User); err != nil {
		return err
	}
	harmed, err := svc.models.Mend(r, svc.nameOf)
	if err != nil {
		return err
	}
	if err := svc.sharing.Mend(call, r, harmed); err != nil {
		return err
	}
	svc.mesh.Audit().Note(audit.Entry{Action: "repair", User: call.User})
	return svc.mesh.Audit().Flush()
}

// The tables of package audit, which offers no way to cut its record.
var (
	auditBlocks = store.Table[struct{ Before, After audit.Head }]("audit")
	auditHead   = store.Table[audit.Head]("audit-head")
)

// mendAudit ends the audit record at its first gap, since nothing after that can be verified.
func mendAudit(r *storage.Repair) error {
	var head audit.Head
	written, _, err := auditHead.Read(r.Store, nil)
	if err != nil {
		return err
	}
	err = storage.Prune(r.Store, auditBlocks, func(_ store.Key, b struct{ Before, After audit.Head }) bool {
		written.Entries = max(written.Entries, b.After.Entries)
		if b.Before != head {
			return true
		}
		head = b.After
		return false
	})
	if err != nil {
		return err
	}
	if written.Entries > head.Entries {
		r.Notef("lost the entries of the audit record from %d to %d", head.Entries+1, written.Entries)
	}
	return auditHead.Write(r.Store, nil, head)
}
