package node

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/base64"
	"net/url"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/redact"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security"
	"github.com/stepmesh/stepmesh/security/audit"
)

// The operations on webhooks, to which a serving node posts its events.
var (
	AddWebhook    = define(spec{name: "webhook-add", route: "POST /webhooks", summary: "Post events to a URL", role: admin}, (*call).addWebhook)
	Webhooks      = define(spec{name: "webhook-list", route: "GET /webhooks", summary: "List the webhooks and their failures", role: admin}, (*call).webhooks)
	RemoveWebhook = define(spec{name: "webhook-remove", route: "DELETE /webhooks", summary: "Remove a webhook", role: admin}, (*call).removeWebhook)
)

// WebhookRequest is the request of AddWebhook.
type WebhookRequest struct {
	URL string `json:"url"`
	EventFilter
	Since string `json:"since,omitempty" doc:"a cursor, or start; now by default"`
}

// Webhook is a URL and the state of its deliveries.
type Webhook struct {
	ID  string `json:"id"`
	URL string `json:"url"`
	EventFilter
	Secret    string    `json:"secret,omitempty" doc:"shown only when the webhook is added"`
	Cursor    string    `json:"cursor"`
	Delivered int       `json:"delivered"`
	Failures  int       `json:"failures" doc:"in a row"`
	LastError string    `json:"last_error,omitempty"`
	NextTry   time.Time `json:"next_try,omitzero"`
}

// ByID names a record.
type ByID struct {
	ID string `json:"id"`
}

var webhookTable = store.Table[Webhook]("webhooks")

const (
	webhookSecretPrefix = "whsec_"
	topicWebhooks       = "webhooks"
)

func (c *call) addWebhook(ctx context.Context, request WebhookRequest) (Webhook, error) {
	address, err := url.Parse(request.URL)
	if err != nil || address.Scheme != "http" && address.Scheme != "https" || address.Hostname() == "" {
		return Webhook{}, fault.Usage.Errorf("%q is not an http or https URL", redact.URL(request.URL))
	}
	page, err := c.events(ctx, EventsRequest{EventFilter: request.EventFilter, Since: request.Since})
	if err != nil {
		return Webhook{}, err
	}
	secret := make([]byte, 32)
	rand.Read(secret)
	hook := Webhook{
		ID: security.NewID()[:10], URL: request.URL, EventFilter: request.EventFilter, Cursor: cmp.Or(request.Since, page.Cursor),
		Secret: webhookSecretPrefix + base64.StdEncoding.EncodeToString(secret),
	}
	defer c.mesh.WakeSelf(topicWebhooks)
	return hook, c.store.Update(func(tx *store.Tx) error {
		return firstError(webhookTable.Put(tx, store.Key{hook.ID}, hook),
			c.mesh.Audit().Stage(tx, audit.Entry{Action: "webhook-add", User: c.user, Detail: address.Host}))
	})
}

func (c *call) webhooks(context.Context, struct{}) ([]Webhook, error) {
	all, err := webhookTable.ReadAll(c.store, nil)
	for i := range all {
		all[i].Secret = ""
	}
	return append([]Webhook{}, all...), err
}

func (c *call) removeWebhook(_ context.Context, request ByID) (ByID, error) {
	defer c.mesh.WakeSelf(topicWebhooks)
	return request, deleteAudited(c, webhookTable, request.ID, "webhook-remove", "webhook")
}

func deleteAudited[T any](c *call, table store.Table[T], id string, action audit.Action, noun string) error {
	return c.store.Update(func(tx *store.Tx) error {
		if _, found, err := table.Get(tx, store.Key{id}); !found {
			return firstError(err, fault.NotFound.Errorf("there is no %s %q: 'stepmesh %[1]s list' lists them", noun, id))
		}
		return firstError(table.Delete(tx, store.Key{id}), c.mesh.Audit().Stage(tx, audit.Entry{Action: action, User: c.user, Detail: id}))
	})
}
