package webhooks_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/node/internal/webhooks"
	"github.com/stepmesh/stepmesh/security/audit"
)

func serviceOf(n *testnode.Node) *webhooks.Service {
	return webhooks.New(n.Store, n.Mesh.Audit(), n.Federation.Events, n.Log.Logger())
}

// receiver returns the URL of a server that ends with the test.
func receiver(t *testing.T, handle http.HandlerFunc) string {
	server := httptest.NewServer(handle)
	t.Cleanup(server.Close)
	return server.URL
}

func accept(http.ResponseWriter, *http.Request) {}

func add(t *testing.T, svc *webhooks.Service, request api.WebhookRequest) api.Webhook {
	t.Helper()
	hook, err := svc.Add(t.Context(), testnode.PlainCall(), request)
	testkit.Check(t, err)
	return hook
}

func list(t *testing.T, svc *webhooks.Service) []api.Webhook {
	t.Helper()
	all, err := svc.List(t.Context(), testnode.PlainCall(), struct{}{})
	testkit.Check(t, err)
	return all
}

// run delivers until the test ends.
func run(t *testing.T, svc *webhooks.Service) {
	var running sync.WaitGroup
	running.Go(func() { svc.Run(t.Context()) })
	t.Cleanup(running.Wait)
}

func TestOnlyAnHTTPURLWithAHostAndASoundFilterIsAdded(t *testing.T) {
	svc, address := serviceOf(testnode.Alone(t)), receiver(t, accept)
	for _, bad := range []string{"", "http://", strings.Replace(address, "http", "ftp", 1), address + "/%zz"} {
		_, err := svc.Add(t.Context(), testnode.PlainCall(), api.WebhookRequest{URL: bad})
		testnode.WantFault(t, err, fault.Usage, "not an http or https URL")
	}
	request := api.WebhookRequest{URL: address, EventFilter: api.EventFilter{Kinds: []string{"gossip"}}}
	_, err := svc.Add(t.Context(), testnode.PlainCall(), request)
	testnode.WantFault(t, err, fault.Usage, "gossip")
	testnode.WantEqual(t, "webhooks", len(list(t, svc)), 0)
}

func TestTheSecretIsShownOnceAndTheAuditRecordHasOnlyTheHost(t *testing.T) {
	acme, address := testnode.Alone(t), receiver(t, accept)
	svc := serviceOf(acme)
	hook := add(t, svc, api.WebhookRequest{URL: address + "/private-path"})
	testnode.WantEqual(t, "the length of the secret", len(hook.Secret), 50)
	testnode.WantEqual(t, "the listed secret", list(t, svc)[0].Secret, "")

	entries, err := acme.Mesh.Audit().List(audit.Filter{})
	testkit.Check(t, err)
	added := slices.IndexFunc(entries, func(e audit.Entry) bool { return e.Action == "webhook-add" })
	if added < 0 {
		t.Fatalf("no webhook in %+v", entries)
	}
	testnode.WantEqual(t, "the audited detail", entries[added].Detail, strings.TrimPrefix(address, "http://"))
}

func TestADeliveryThatEndsLateDoesNotBringARemovedWebhookBack(t *testing.T) {
	svc := serviceOf(testnode.Alone(t))
	hook := add(t, svc, api.WebhookRequest{URL: receiver(t, accept)})
	_, err := svc.Remove(t.Context(), testnode.PlainCall(), api.ByID{ID: hook.ID})
	testkit.Check(t, err)
	svc.Save(t.Context(), hook)
	testnode.WantEqual(t, "webhooks", len(list(t, svc)), 0)
}

func TestARedirectIsAFailureAndIsNotFollowed(t *testing.T) {
	var followed atomic.Bool
	elsewhere := receiver(t, func(http.ResponseWriter, *http.Request) { followed.Store(true) })
	address := receiver(t, http.RedirectHandler(elsewhere, http.StatusTemporaryRedirect).ServeHTTP)
	err := webhooks.Post(t.Context(), api.Webhook{URL: address}, api.Event{})
	testnode.WantFault(t, err, fault.Failed, "status 307")
	testnode.WantEqual(t, "followed", followed.Load(), false)
}

func TestAFailureDoesNotRepeatTheURL(t *testing.T) {
	address := receiver(t, func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	err := webhooks.Post(t.Context(), api.Webhook{URL: address + "/private-path"}, api.Event{})
	if err == nil {
		t.Fatal("a dropped connection counts as a delivery")
	}
	if strings.Contains(err.Error(), "private-path") {
		t.Errorf("got %v", err)
	}
}

func TestAnEventWithALineBreakInItsIDIsDelivered(t *testing.T) {
	ids := make(chan string, 1)
	address := receiver(t, func(_ http.ResponseWriter, r *http.Request) { ids <- r.Header.Get("Webhook-Id") })
	testkit.Check(t, webhooks.Post(t.Context(), api.Webhook{URL: address}, api.Event{ID: "1\n2", Data: api.EventData{Owner: "b"}}))
	testnode.WantEqual(t, "the id", <-ids, "msg_Yi8xCjI")
}

func TestARefusedEventComesAgainBeforeTheNextAndEarlierOnesNever(t *testing.T) {
	acme := testnode.Alone(t)
	svc := serviceOf(acme)
	versions := make(chan int, 10)
	var refused atomic.Bool
	address := receiver(t, func(w http.ResponseWriter, r *http.Request) {
		var event api.Event
		if err := json.NewDecoder(r.Body).Decode(&event); err != nil {
			t.Error(err)
		}
		versions <- event.Data.Version
		if !refused.Swap(true) {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	})
	acme.Commit("m", testnode.NamedPoint("before the webhook"))
	add(t, svc, api.WebhookRequest{URL: address})
	acme.Commit("m", testnode.NamedPoint("second"))
	acme.Commit("m", testnode.NamedPoint("third"))
	run(t, svc)

	testkit.Eventually(t, "two are delivered", func() bool { return list(t, svc)[0].Delivered >= 2 })
	var got []int
	for len(versions) > 0 {
		got = append(got, <-versions)
	}
	testnode.WantEqual(t, "the posted versions", got, []int{2, 2, 3})
	testnode.WantEqual(t, "failures in a row", list(t, svc)[0].Failures, 0)
}

func TestRemovingAWebhookEndsItsDelivery(t *testing.T) {
	acme := testnode.Alone(t)
	svc := serviceOf(acme)
	var arrived, ended atomic.Bool
	address := receiver(t, func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body) // a server sees a connection's end only after the body
		arrived.Store(true)
		<-r.Context().Done()
		ended.Store(true)
	})
	acme.Commit("m", testnode.NamedPoint("a"))
	// The receiver never answers, so a delivery that went on would time out, and be logged as a failure.
	t.Cleanup(func() { testnode.WantEqual(t, "logged failures", acme.Log.Count("a webhook failed"), 0) })
	run(t, svc)
	hook := add(t, svc, api.WebhookRequest{URL: address, Since: "start"})
	testkit.Eventually(t, "the post arrives", arrived.Load)
	_, err := svc.Remove(t.Context(), testnode.PlainCall(), api.ByID{ID: hook.ID})
	testkit.Check(t, err)
	testkit.Eventually(t, "the post ends", ended.Load)
}
