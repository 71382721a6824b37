package node

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"iter"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/internal/wire"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/socket"
)

// Events returns the next events of this node and its partners. For each owner they come in order. Watch calls it in a loop.
var Events = define(spec{name: "events", route: "GET /events", summary: "Read the events after a cursor", role: reader}, (*call).events)

// EventFilter selects events.
type EventFilter struct {
	Owner string   `json:"owner,omitempty"`
	Model string   `json:"model,omitempty"`
	Part  string   `json:"part,omitempty"`
	Kinds []string `json:"kind,omitempty"`
}

// EventsRequest is the request of Events.
type EventsRequest struct {
	EventFilter
	Since     string `json:"since,omitempty" doc:"a cursor, or start; now by default"`
	WaitMS    int    `json:"wait_ms,omitempty" doc:"how long to wait for an event"`
	AsPartner string `json:"as_partner,omitempty"`
}

// EventPage is the result of Events.
type EventPage struct {
	Events []Event `json:"events"`
	Cursor string  `json:"cursor"`
	More   bool    `json:"more,omitempty" doc:"more events are ready"`
	Gaps   []Gap   `json:"gaps" doc:"owners that did not answer; the cursor keeps their place"`
}

func (f EventFilter) check() error {
	for _, kind := range f.Kinds {
		if !slices.Contains(eventKinds, kind) {
			return fault.Usage.Errorf("there is no kind of event %q: the kinds are %s", kind, strings.Join(eventKinds, ", "))
		}
	}
	return nil
}

func (f EventFilter) selects(d EventData) bool {
	return (f.Model == "" || f.Model == d.Model) && (len(f.Kinds) == 0 || slices.Contains(f.Kinds, d.Kind)) &&
		(f.Part == "" || d.MoreParts > 0 || slices.Contains(d.Parts, f.Part))
}

// cursor holds a position for each owner, by its member id, which is empty for this node.
type cursor map[string]position

func (c cursor) String() string {
	w := wire.Writer{1}
	for _, owner := range slices.Sorted(maps.Keys(c)) {
		if p := c[owner]; p != (position{}) {
			w = w.Text(owner).Number(p.After).Text(p.ID).Number(uint64(p.Since))
		}
	}
	return "c" + base64.RawURLEncoding.EncodeToString(w)
}

func parseCursor(text string) (cursor, error) {
	c := cursor{}
	if text == "" || text == "start" {
		return c, nil
	}
	data, err := base64.RawURLEncoding.DecodeString(text[1:])
	if err != nil || text[0] != 'c' || len(data) == 0 || data[0] != 1 {
		return nil, fault.Usage.Errorf("%q is not a cursor: take one from an event, or write start", text)
	}
	for r := wire.NewReader(data[1:]); ; {
		if !r.More() {
			return c, fault.Usage.Wrap(r.Close())
		}
		owner := r.Text()
		c[owner] = position{After: r.Number(), ID: r.Text(), Since: int64(r.Int(math.MaxInt))}
	}
}

// watcher is one call of Events.
type watcher struct {
	*call
	EventsRequest
	at   cursor
	page EventPage

	owners  []mesh.Member
	running rescue.Group
	answers chan answered
	asking  map[string]bool // whether each owner that is being asked has hinted since
	gaps    map[string]Gap
}

type answered struct {
	owner mesh.Member
	page  logPage
	err   error
}

// A waiting call ends after this long, so that its caller learns the cursor, and the next call knows of new members.
const longestWait = 5 * time.Second

func (c *call) events(ctx context.Context, request EventsRequest) (_ EventPage, err error) {
	w := &watcher{
		call: c, EventsRequest: request, page: EventPage{Events: []Event{}},
		answers: make(chan answered), asking: map[string]bool{}, gaps: map[string]Gap{},
	}
	if w.at, err = parseCursor(request.Since); err != nil {
		return w.page, err
	}
	scope := Scope{Owner: request.Owner, AsPartner: request.AsPartner}
	owners, err := c.partnersIn(ctx, scope)
	if err = cmp.Or(err, request.check()); err != nil {
		return w.page, err
	} else if c.isOwnName(request.Owner) {
		owners = append(owners, mesh.Member{Name: c.name()})
	}
	wakes, stop := c.mesh.Wakes(mesh.TopicEvents)
	defer stop()
	defer w.running.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	w.include(ctx, owners)
	var refreshed chan struct{}
	if scope.isWholeMesh() {
		refreshed = make(chan struct{})
		w.running.Go(func() {
			defer close(refreshed)
			c.mesh.Refresh(ctx)
		})
	}
	if err := w.collect(ctx, wakes, refreshed); err != nil {
		return w.page, err
	}
	return w.finish(), nil
}

// collect takes the owners' answers: all of them, or in a waiting call until there is an event.
func (w *watcher) collect(ctx context.Context, wakes *mesh.Waker, refreshed <-chan struct{}) error {
	var waited <-chan time.Time
	if w.WaitMS > 0 {
		waited = time.After(min(time.Duration(w.WaitMS)*time.Millisecond, longestWait))
	}
	for (waited != nil || refreshed != nil || len(w.asking) > 0) && (w.WaitMS <= 0 || len(w.page.Events) == 0 && !w.page.More) {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-w.closing:
			return nil
		case <-waited:
			waited = nil
		case <-refreshed:
			refreshed = nil
			w.include(ctx, w.partnersByName())
		case <-wakes.C:
			w.askHinted(ctx, wakes.Take())
		case a := <-w.answers:
			again := w.asking[a.owner.ID]
			delete(w.asking, a.owner.ID)
			if err := w.accept(a); err != nil {
				return err
			} else if again && len(w.page.Events) == 0 {
				w.ask(ctx, a.owner)
			}
		}
	}
	return nil
}

// include asks those of some owners that are new to this call.
func (w *watcher) include(ctx context.Context, owners []mesh.Member) {
	for _, owner := range owners {
		if slices.Contains(w.owners, owner) {
			continue
		}
		w.owners = append(w.owners, owner)
		if w.Since == "" {
			w.at[owner.ID] = position{Since: time.Now().UnixMilli(), Now: true}
		}
		w.ask(ctx, owner)
	}
}

func (w *watcher) askHinted(ctx context.Context, hinted []string) {
	for _, owner := range w.owners {
		if w.WaitMS > 0 && (slices.Contains(hinted, "") || slices.Contains(hinted, cmp.Or(owner.ID, "self"))) {
			w.ask(ctx, owner)
		}
	}
}

func (w *watcher) ask(ctx context.Context, owner mesh.Member) {
	if _, busy := w.asking[owner.ID]; busy {
		w.asking[owner.ID] = true
		return
	}
	w.asking[owner.ID] = false
	from := w.at[owner.ID]
	w.running.Go(func() {
		page, err := rescue.Value(func() (logPage, error) { return w.read(ctx, owner, from) })
		select {
		case w.answers <- answered{owner, page, err}:
		case <-ctx.Done():
		}
	})
}

// read returns a page of a partner's log, or with an empty id of this node's. A call that does not wait always asks.
func (w *watcher) read(ctx context.Context, owner mesh.Member, from position) (logPage, error) {
	if owner.ID == "" {
		a, err := w.askerFor(ctx, w.AsPartner)
		if err != nil {
			return logPage{}, err
		}
		return a.events(ctx, from)
	} else if w.WaitMS > 0 {
		return w.readLogQuietly(ctx, owner, from)
	}
	read := w.askForLog(ctx, owner, from)
	return read.page, read.err
}

func (w *watcher) accept(a answered) error {
	if a.err != nil {
		if a.owner.ID == "" || errors.Is(a.err, fault.Conflict) || w.Owner != "" && errors.Is(a.err, fault.Denied) {
			return a.err
		}
		from := w.at[a.owner.ID]
		from.Now = false
		w.at[a.owner.ID], w.gaps[a.owner.ID] = from, newGap(a.owner.Name, a.err)
		return nil
	}
	delete(w.gaps, a.owner.ID)
	for _, event := range a.page.Events {
		if w.at[a.owner.ID] = (position{After: event.Number, ID: event.ID}); w.selects(event.Data) {
			data := event.Data
			data.Owner, data.Parts = a.owner.Name, append([]string{}, data.Parts...)
			w.page.Events = append(w.page.Events, Event{
				SpecVersion: "1.0", ID: event.ID, Source: "/stepmesh/" + a.owner.Name, Type: "stepmesh." + data.Kind, Subject: data.Model,
				Time: event.Time, DataContentType: "application/json", Cursor: w.at.String(), Data: data,
			})
		}
	}
	w.at[a.owner.ID], w.page.More = a.page.End, w.page.More || a.page.More
	return nil
}

func (w *watcher) finish() EventPage {
	w.page.Cursor = w.at.String()
	w.page.Gaps = append([]Gap{}, slices.SortedFunc(maps.Values(w.gaps), func(a, b Gap) int { return cmp.Compare(a.Owner, b.Owner) })...)
	return w.page
}

// Watch yields events as they happen, until the context ends. It rides out restarts of any node and of the broker, and
// tells WithNotices when an owner cannot be reached. Store an event's Cursor after handling it, and pass that as since.
func Watch(ctx context.Context, client *Client, filter EventFilter, since string, options ...Option) iter.Seq2[Event, error] {
	return watch(ctx, EventsRequest{EventFilter: filter, Since: since}, attach(options).notices, func(request EventsRequest) (EventPage, error) {
		return Events.Call(ctx, client, request)
	})
}

func watch(ctx context.Context, request EventsRequest, notify func(Notice), next func(EventsRequest) (EventPage, error)) iter.Seq2[Event, error] {
	return func(yield func(Event, error) bool) {
		for absent := map[string]bool{}; ctx.Err() == nil; {
			page, err := next(request)
			if errors.Is(err, socket.ErrStopped) || ctx.Err() != nil {
				continue
			} else if err != nil {
				yield(Event{}, err)
				return
			}
			for _, event := range page.Events {
				if !yield(event, nil) {
					return
				}
			}
			wasAbsent := absent
			absent = map[string]bool{}
			for _, gap := range page.Gaps {
				if absent[gap.Owner] = true; !wasAbsent[gap.Owner] && notify != nil {
					notify(Notice{Warning: "no answer from " + gap.Owner + ", whose events will follow: " + gap.Detail})
				}
			}
			if request.Since, request.WaitMS = page.Cursor, int(longestWait.Milliseconds()); len(page.Gaps) > 0 {
				request.WaitMS = 1000 // without a broker there are no hints
			}
		}
	}
}
