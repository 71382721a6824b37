package events_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/sdai/store"
)

var (
	owner = mesh.Member{}
	beta  = mesh.Member{ID: "b", Name: "beta"}
	gamma = mesh.Member{ID: "bb", Name: "gamma"} // its id starts with beta's
)

func showAll(*events.Entry) (bool, error) { return true, nil }

// record adds an event with each message to one log.
func record(t *testing.T, n *testnode.Node, log mesh.Member, messages ...string) {
	t.Helper()
	testkit.Check(t, n.Store.Update(func(tx *store.Tx) error {
		for _, message := range messages {
			data := api.EventData{Kind: api.KindVersion, Model: "axle", Message: message}
			if log == owner {
				testkit.Check(t, n.Events.Record(tx, data))
			} else {
				testkit.Check(t, n.Events.RecordFor(tx, log, "epoch", data))
			}
		}
		return nil
	}))
}

func readPage(t *testing.T, n *testnode.Node, log mesh.Member, from events.Position) events.Page {
	t.Helper()
	page, err := n.Events.Read(log, from, showAll)
	testkit.Check(t, err)
	return page
}

// wantEvents compares a page with events that are written as NUMBER:MESSAGE.
func wantEvents(t *testing.T, page events.Page, want ...string) {
	t.Helper()
	var got []string
	for _, event := range page.Events {
		got = append(got, fmt.Sprintf("%d:%s", event.Number, event.Data.Message))
	}
	if !slices.Equal(got, want) {
		t.Errorf("the events are %q, want %q", got, want)
	}
}

func TestEachLogHasItsOwnEventsAndNumbers(t *testing.T) {
	n := testnode.New(t)
	record(t, n, owner, "own", "own again")
	record(t, n, beta, "for beta")
	record(t, n, gamma, "for gamma")
	wantEvents(t, readPage(t, n, owner, events.Position{}), "1:own", "2:own again")
	wantEvents(t, readPage(t, n, beta, events.Position{}), "1:for beta")
	wantEvents(t, readPage(t, n, gamma, events.Position{}), "1:for gamma")
}

func TestAPageHolds200EventsAndTheNextGoesOnFromIt(t *testing.T) {
	n := testnode.New(t)
	record(t, n, owner, slices.Repeat([]string{"early"}, 200)...)
	if readPage(t, n, owner, events.Position{}).More {
		t.Error("a full page promises more, and there is none")
	}
	record(t, n, owner, "last")
	first := readPage(t, n, owner, events.Position{})
	if !first.More {
		t.Error("the first page promises no more")
	}
	wantEvents(t, readPage(t, n, owner, first.End), "201:last")
}

func TestACensoredEventIsLeftOutAndPassed(t *testing.T) {
	n := testnode.New(t)
	record(t, n, beta, "shown", "hidden")
	page, err := n.Events.Read(beta, events.Position{}, func(e *events.Entry) (bool, error) { return e.Data.Message == "shown", nil })
	testkit.Check(t, err)
	wantEvents(t, page, "1:shown")
	if page.End.After != 2 {
		t.Errorf("the page ends after event %d, want 2", page.End.After)
	}
}

func TestReadingFromNowOrFromATimeSkipsWhatCameBefore(t *testing.T) {
	n := testnode.New(t)
	record(t, n, owner, "old")
	now := readPage(t, n, owner, events.Position{Now: true})
	wantEvents(t, now)
	record(t, n, owner, "new")
	wantEvents(t, readPage(t, n, owner, now.End), "2:new")
	wantEvents(t, readPage(t, n, owner, events.Position{Since: time.Now().Add(-time.Hour).UnixMilli()}), "1:old", "2:new")
	wantEvents(t, readPage(t, n, owner, events.Position{Since: time.Now().Add(time.Hour).UnixMilli()}))
}

func TestAPositionIsTooOldOnlyIfAnEventAfterItWasDropped(t *testing.T) {
	n := testnode.New(t)
	record(t, n, owner, "first")
	behind := readPage(t, n, owner, events.Position{}).End
	record(t, n, owner, "second")
	current := readPage(t, n, owner, behind).End
	testkit.Check(t, n.Events.DropOlderThan(0))
	record(t, n, owner, "third")

	if _, err := n.Events.Read(owner, behind, showAll); !errors.Is(err, fault.Conflict) {
		t.Errorf("from before a dropped event: got %v, want a conflict", err)
	}
	wantEvents(t, readPage(t, n, owner, current), "3:third")
	wantEvents(t, readPage(t, n, owner, events.Position{}), "3:third")
	stored, err := store.Table[events.Entry]("events").ReadAll(n.Store, nil)
	testkit.Check(t, err)
	wantEvents(t, events.Page{Events: stored}, "3:third")
}

func TestEventsStayWhileTheyAreYoungOrThereIsNoLimit(t *testing.T) {
	n := testnode.New(t)
	record(t, n, owner, "young")
	testkit.Check(t, n.Events.DropOlderThan(1))
	testkit.Check(t, n.Events.DropOlderThan(-1))
	wantEvents(t, readPage(t, n, owner, events.Position{}), "1:young")
}

func TestAPositionInALogThatWasRestoredIsRefused(t *testing.T) {
	n := testnode.New(t)
	record(t, n, owner, "kept")
	var backup bytes.Buffer
	testkit.Check(t, n.Store.Backup(&backup, nil))
	record(t, n, owner, "lost")
	position := readPage(t, n, owner, events.Position{}).End
	testkit.Check(t, n.Store.Restore(&backup, func([]byte) error { return nil }))

	if _, err := n.Events.Read(owner, position, showAll); !errors.Is(err, fault.Conflict) {
		t.Errorf("past the end of the log: got %v, want a conflict", err)
	}
	record(t, n, owner, "another second event")
	if _, err := n.Events.Read(owner, position, showAll); !errors.Is(err, fault.Conflict) {
		t.Errorf("once the log has gone another way: got %v, want a conflict", err)
	}
}

func TestScrubbingTakesTheDetailsOfOneVersionOrOneModel(t *testing.T) {
	n := testnode.New(t)
	testkit.Check(t, n.Store.Update(func(tx *store.Tx) error {
		for _, data := range []api.EventData{
			{Model: "axle", Version: 1, Message: "a1"},
			{Model: "axle", Version: 2, Message: "a2"},
			{Model: "hub", Version: 1, Message: "h1"},
		} {
			testkit.Check(t, n.Events.RecordFor(tx, beta, "epoch", data))
		}
		return events.Scrub(tx, "axle", 1)
	}))
	wantEvents(t, readPage(t, n, beta, events.Position{}), "1:", "2:a2", "3:h1")
	testkit.Check(t, n.Store.Update(func(tx *store.Tx) error { return events.Forget(nil, tx, store.ModelID{Name: "axle"}) }))
	wantEvents(t, readPage(t, n, beta, events.Position{}), "1:", "2:", "3:h1")
}

func TestAPositionInAnEmptyLogGrowsTooOldAsWell(t *testing.T) {
	n := testnode.New(t)
	atStart := readPage(t, n, owner, events.Position{Now: true}).End
	record(t, n, owner, "first")
	wantEvents(t, readPage(t, n, owner, atStart), "1:first")
	testkit.Check(t, n.Events.DropOlderThan(0))
	_, err := n.Events.Read(owner, atStart, showAll)
	testnode.WantFault(t, err, fault.Conflict, "too old")
}
