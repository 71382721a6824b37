package events_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/events"
)

func TestAFilterSelectsByModelKindAndPart(t *testing.T) {
	event := api.EventData{Kind: "version", Model: "axle", Parts: []string{"HUB"}}
	for _, c := range []struct {
		filter api.EventFilter
		want   bool
	}{
		{api.EventFilter{}, true},
		{api.EventFilter{Model: "axle", Part: "HUB", Kinds: []string{"lock", "version"}}, true},
		{api.EventFilter{Model: "cart"}, false},
		{api.EventFilter{Kinds: []string{"lock"}}, false},
		{api.EventFilter{Part: "NUT"}, false},
	} {
		if got := events.Selects(c.filter, event); got != c.want {
			t.Errorf("%+v: got %t, want %t", c.filter, got, c.want)
		}
	}
}

func TestAFilterOfAnUnknownKindIsRefused(t *testing.T) {
	if err := events.CheckFilter(api.EventFilter{Kinds: []string{"version", "versions"}}); !errors.Is(err, fault.Usage) {
		t.Errorf("got %v, want a usage error", err)
	}
}

func TestAnEventLists1000PartsAndStillReachesWhoWatchesAnother(t *testing.T) {
	var text strings.Builder
	for id := 1; id <= 1002; id++ {
		fmt.Fprintf(&text, "#%d=PRODUCT('P%04[1]d','','',());\n", id)
	}
	var event api.EventData
	events.Describe(&event, nil, corpus.Parse(t, text.String()))
	if len(event.Parts) != 1000 {
		t.Errorf("it lists %d parts, want 1000", len(event.Parts))
	}
	if event.MoreParts != 2 {
		t.Errorf("it counts %d more, want 2", event.MoreParts)
	}
	if !events.Selects(api.EventFilter{Part: "P1002"}, event) {
		t.Error("a watch of the last part misses the event")
	}
}

func TestFollowingGoesFromCursorToCursorAndWarnsOncePerAbsence(t *testing.T) {
	absent := []api.Gap{{Owner: "beta"}}
	pages := map[string]api.EventPage{
		"start": {Cursor: "1", Events: []api.Event{{ID: "a"}, {ID: "b"}}, Gaps: absent},
		"1":     {Cursor: "2", Gaps: absent},
		"2":     {Cursor: "3", Events: []api.Event{{ID: "c"}}},
		"3":     {Cursor: "4", Gaps: absent},
	}
	next := func(request api.EventsRequest) (api.EventPage, error) {
		page, ok := pages[request.Since]
		if !ok {
			return page, errors.New("the end")
		}
		delete(pages, request.Since)
		return page, nil
	}
	var got []string
	warn := func(api.Notice) { got = append(got, "warning") }
	for event, err := range events.Follow(t.Context(), api.EventsRequest{Since: "start"}, warn, next) {
		if err != nil {
			got = append(got, err.Error())
		} else {
			got = append(got, event.ID)
		}
	}
	if want := []string{"a", "b", "warning", "c", "warning", "the end"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestFollowingEndsWithItsContextAndWithoutAnError(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	interrupted := func(api.EventsRequest) (api.EventPage, error) {
		cancel()
		return api.EventPage{}, ctx.Err()
	}
	for event, err := range events.Follow(ctx, api.EventsRequest{}, nil, interrupted) {
		t.Errorf("got %+v and %v, want nothing", event, err)
	}
}
