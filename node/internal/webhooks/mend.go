package webhooks

import (
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Mend drops the webhooks if any of them may have been removed, or may be ahead of the events.
func Mend(r *storage.Repair) error {
	if !r.InDoubt(string(webhookTable)) && !events.InDoubt(r) {
		return nil
	}
	return storage.DropAll(r, webhookTable, func(_ store.Key, hook api.Webhook) string {
		return "dropped the webhook " + hook.ID + ", whose state is in doubt: 'stepmesh webhook add' makes another"
	})
}
