package webhooks_test

import (
	"encoding/json"
	"net/http"
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
)

// forOwnerAndPartner runs a test for a reader of acme's own log, and for one of the log that it keeps for beta.
func forOwnerAndPartner(t *testing.T, test func(t *testing.T, acme, reader *testnode.Node)) {
	for _, name := range []string{"owner", "partner"} {
		t.Run(name, func(t *testing.T) {
			acme, beta := testnode.Pair(t)
			for _, model := range []string{"watched", "other"} {
				acme.Commit(model, testnode.NamedPoint("first"))
				acme.Grant(beta, model, api.Terms{})
			}
			if name == "owner" {
				test(t, acme, acme)
			} else {
				test(t, acme, beta)
			}
		})
	}
}

func TestAWebhookGoesOnAfterGCAndCountsOnlyWhatItMissed(t *testing.T) {
	for dropped, want := range map[string]struct{ version, skips int }{"other": {2, 0}, "watched": {3, 1}} {
		forOwnerAndPartner(t, func(t *testing.T, acme, reader *testnode.Node) {
			versions := make(chan int, 10)
			address := receiver(t, func(_ http.ResponseWriter, r *http.Request) {
				var event api.Event
				if err := json.NewDecoder(r.Body).Decode(&event); err != nil {
					t.Error(err)
				}
				versions <- event.Data.Version
			})
			svc := serviceOf(reader)
			add(t, svc, api.WebhookRequest{URL: address, EventFilter: api.EventFilter{Model: "watched"}})
			acme.Commit(dropped, testnode.NamedPoint("dropped"))
			testkit.Check(t, acme.Events.DropOlderThan(0))
			acme.Commit("watched", testnode.NamedPoint("kept"))
			run(t, svc)

			testkit.Eventually(t, "it has tried", func() bool { return list(t, svc)[0].Delivered+list(t, svc)[0].Failures > 0 })
			if failure := list(t, svc)[0].LastError; failure != "" {
				t.Fatal(failure)
			}
			testnode.WantEqual(t, "the posted version", <-versions, want.version)
			testnode.WantEqual(t, "skips", list(t, svc)[0].Skips, want.skips)
		})
	}
}

func TestAWebhooksCursorPassesWhatItsFilterLeavesOut(t *testing.T) {
	acme := testnode.Alone(t)
	svc := serviceOf(acme)
	hook := add(t, svc, api.WebhookRequest{URL: receiver(t, accept), EventFilter: api.EventFilter{Part: "absent"}})
	acme.Commit("m", testnode.NamedPoint("a"))
	run(t, svc)
	testkit.Eventually(t, "the cursor moves", func() bool { return list(t, svc)[0].Cursor != hook.Cursor })
}

func TestACursorIsTooOldOnlyForAFilterThatSelectsADroppedEvent(t *testing.T) {
	forOwnerAndPartner(t, func(t *testing.T, acme, reader *testnode.Node) {
		now, err := reader.Federation.Events(t.Context(), testnode.PlainCall(), api.EventsRequest{})
		testkit.Check(t, err)
		for _, name := range []string{"second", "third"} {
			acme.Commit("other", testnode.NamedPoint(name))
			testkit.Check(t, acme.Events.DropOlderThan(0))
		}
		read := func(filter api.EventFilter) error {
			_, err := reader.Federation.Events(t.Context(), testnode.PlainCall(), api.EventsRequest{EventFilter: filter, Since: now.Cursor})
			return err
		}
		testkit.Check(t, read(api.EventFilter{Model: "watched"}))
		testkit.Check(t, read(api.EventFilter{Model: "other", Kinds: []string{"grant", "release"}}))
		for _, filter := range []api.EventFilter{{}, {Model: "other"}, {Kinds: []string{"version"}}, {Part: "any"}} {
			testnode.WantFault(t, read(filter), fault.Conflict, "too old")
		}
	})
}
