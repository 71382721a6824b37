package webhooks

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/store"
)

const (
	firstBackOff   = 500 * time.Millisecond
	longestBackOff = 5 * time.Minute
)

var webhookClient = &http.Client{
	Timeout:       15 * time.Second,
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// Run delivers to every webhook until the context ends.
func (svc *Service) Run(ctx context.Context) {
	var delivering rescue.Group
	defer delivering.Wait()
	for running := map[string]func(){}; ctx.Err() == nil; {
		svc.reconcileWebhooks(ctx, &delivering, running)
		select {
		case <-ctx.Done():
		case <-svc.changed:
		}
	}
}

func (svc *Service) reconcileWebhooks(ctx context.Context, delivering *rescue.Group, running map[string]func()) {
	hooks, err := webhookTable.ReadAll(svc.store, nil)
	if err != nil {
		svc.log.ErrorContext(ctx, "cannot read the webhooks", "error", err)
		return
	}
	for id, stop := range running {
		if !slices.ContainsFunc(hooks, func(h api.Webhook) bool { return h.ID == id }) {
			stop()
			delete(running, id)
		}
	}
	for _, hook := range hooks {
		if running[hook.ID] == nil {
			var own context.Context
			own, running[hook.ID] = context.WithCancel(ctx)
			delivering.Go(func() { svc.deliver(own, hook) })
		}
	}
}

// deliver posts a webhook's events, and tries again after each failure.
func (svc *Service) deliver(ctx context.Context, hook api.Webhook) {
	for {
		failure := svc.deliverUntilFailure(ctx, &hook)
		if ctx.Err() != nil {
			return
		}
		if tooOld, ok := errors.AsType[events.TooOldError](failure); ok {
			failure = svc.skipDropped(ctx, &hook, tooOld)
		}
		if failure != nil {
			pause := min(firstBackOff<<min(hook.Failures, 16), longestBackOff)
			hook.Failures, hook.LastError, hook.NextTry = hook.Failures+1, failure.Error(), time.Now().Add(pause).UTC()
			svc.log.WarnContext(ctx, "a webhook failed", "webhook", hook.ID, "failures", hook.Failures, "error", failure)
			svc.saveWebhook(ctx, hook)
			_ = op.Sleep(ctx, pause) // the loop sees the end of the context
		}
	}
}

// deliverUntilFailure posts events in order. The cursor passes one only after a success, so each arrives at least once.
func (svc *Service) deliverUntilFailure(ctx context.Context, hook *api.Webhook) error {
	call := op.Internal()
	next := func(request api.EventsRequest) (api.EventPage, error) {
		page, err := svc.events(ctx, call, request)
		// The cursor also passes what the filter leaves out, or gc would overtake it.
		if err == nil && len(page.Events) == 0 && page.Cursor != hook.Cursor {
			svc.advance(ctx, hook, page.Cursor)
		}
		return page, err
	}
	for event, err := range events.Follow(ctx, api.EventsRequest{EventFilter: hook.EventFilter, Since: hook.Cursor}, nil, next) {
		if err != nil {
			return err
		}
		if err := post(ctx, *hook, event); err != nil {
			return err
		}
		hook.Delivered++
		svc.advance(ctx, hook, event.Cursor)
	}
	return nil
}

// skipDropped moves a webhook to the oldest event that an owner keeps. No later try could bring the others back.
func (svc *Service) skipDropped(ctx context.Context, hook *api.Webhook, tooOld events.TooOldError) error {
	cursor, err := events.ParseCursor(hook.Cursor)
	if err != nil {
		return err
	}
	if _, placed := cursor[tooOld.Owner]; !placed { // nothing to skip, so the next try must wait
		return tooOld
	}
	delete(cursor, tooOld.Owner)
	svc.log.WarnContext(ctx, "a webhook skips events that were dropped", "webhook", hook.ID, "error", tooOld)
	hook.Skips++
	svc.advance(ctx, hook, cursor.String())
	return nil
}

func (svc *Service) advance(ctx context.Context, hook *api.Webhook, cursor string) {
	hook.Cursor = cursor
	hook.Failures, hook.LastError, hook.NextTry = 0, "", time.Time{}
	svc.saveWebhook(ctx, *hook)
}

func (svc *Service) saveWebhook(ctx context.Context, hook api.Webhook) {
	err := svc.store.Update(func(tx *store.Tx) error {
		if _, found, err := webhookTable.Get(tx, store.Key{hook.ID}); !found {
			return err
		}
		return webhookTable.Put(tx, store.Key{hook.ID}, hook)
	})
	if err != nil {
		svc.log.ErrorContext(ctx, "cannot store a webhook's cursor, so a restart will repeat events", "error", err)
	}
}

// post signs as Standard Webhooks specifies.
func post(ctx context.Context, hook api.Webhook, event api.Event) error {
	body, err := json.Marshal(event)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, hook.URL, bytes.NewReader(body))
	if err != nil {
		return err
	}
	key, _ := base64.StdEncoding.DecodeString(strings.TrimPrefix(hook.Secret, webhookSecretPrefix))
	// The id comes from a partner, and must be safe in a header.
	id := "msg_" + base64.RawURLEncoding.EncodeToString([]byte(event.Data.Owner+"/"+event.ID))
	now, signer := strconv.FormatInt(time.Now().Unix(), 10), hmac.New(sha256.New, key)
	fmt.Fprintf(signer, "%s.%s.%s", id, now, body)
	request.Header = http.Header{
		"Content-Type": {"application/cloudevents+json"}, "Webhook-Id": {id}, "Webhook-Timestamp": {now},
		"Webhook-Signature": {"v1," + base64.StdEncoding.EncodeToString(signer.Sum(nil))},
	}
	response, err := webhookClient.Do(request)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return failure.Err // the URL may hold a secret
	}
	if err != nil {
		return err
	}
	defer response.Body.Close()
	_, _ = io.CopyN(io.Discard, response.Body, 1<<16) // so that the connection can be used again
	if response.StatusCode/100 != 2 {
		return fmt.Errorf("the receiver answered with status %d", response.StatusCode)
	}
	return nil
}
