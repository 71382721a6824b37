package api

import (
	"time"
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
	Skips     int       `json:"skips,omitempty" doc:"how often events were dropped by gc before they could be delivered"`
	LastError string    `json:"last_error,omitempty"`
	NextTry   time.Time `json:"next_try,omitzero"`
}
