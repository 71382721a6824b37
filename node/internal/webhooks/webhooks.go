package webhooks

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/base64"
	"net/url"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/redact"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security"
	"github.com/stepmesh/stepmesh/security/audit"
)

var webhookTable = store.Table[api.Webhook]("webhooks")

const webhookSecretPrefix = "whsec_"

// Add posts events to a URL.
func (svc *Service) Add(ctx context.Context, call *op.Call, request api.WebhookRequest) (api.Webhook, error) {
	address, err := url.Parse(request.URL)
	if err != nil || address.Scheme != "http" && address.Scheme != "https" || address.Hostname() == "" {
		return api.Webhook{}, fault.Usage.Errorf("%q is not an http or https URL", redact.URL(request.URL))
	}
	page, err := svc.events(ctx, call, api.EventsRequest{EventFilter: request.EventFilter, Since: request.Since})
	if err != nil {
		return api.Webhook{}, err
	}
	secret := make([]byte, 32)
	rand.Read(secret)
	hook := api.Webhook{
		ID: security.NewID()[:10], URL: request.URL, EventFilter: request.EventFilter, Cursor: cmp.Or(request.Since, page.Cursor),
		Secret: webhookSecretPrefix + base64.StdEncoding.EncodeToString(secret),
	}
	defer svc.signalChange()
	return hook, svc.store.Update(func(tx *store.Tx) error {
		if err := webhookTable.Put(tx, store.Key{hook.ID}, hook); err != nil {
			return err
		}
		return svc.audit.Stage(tx, audit.Entry{Action: "webhook-add", User: call.User, Detail: address.Host})
	})
}

// List lists the webhooks and their failures.
func (svc *Service) List(_ context.Context, _ *op.Call, _ struct{}) ([]api.Webhook, error) {
	all, err := webhookTable.ReadAll(svc.store, nil)
	for i := range all {
		all[i].Secret = ""
	}
	return append([]api.Webhook{}, all...), err
}

// Remove removes a webhook.
func (svc *Service) Remove(_ context.Context, call *op.Call, request api.ByID) (api.ByID, error) {
	defer svc.signalChange()
	return request, svc.store.Update(func(tx *store.Tx) error {
		if err := storage.DeleteByID(tx, webhookTable, request.ID, "webhook"); err != nil {
			return err
		}
		return svc.audit.Stage(tx, audit.Entry{Action: "webhook-remove", User: call.User, Detail: request.ID})
	})
}
