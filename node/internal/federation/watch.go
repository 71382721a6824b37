package federation

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/sharing"
)

// watcher is one call of Events.
type watcher struct {
	svc  *Service
	call *op.Call
	api.EventsRequest
	at   events.Cursor
	page api.EventPage

	owners  []mesh.Member
	running rescue.Group
	answers chan answered
	asking  map[string]bool // whether each owner that is being asked has hinted since
	gaps    map[string]api.Gap
}

type answered struct {
	owner mesh.Member
	page  events.Page
	err   error
}

// Events reads the events after a cursor.
func (svc *Service) Events(ctx context.Context, call *op.Call, request api.EventsRequest) (_ api.EventPage, err error) {
	w := &watcher{
		svc: svc, call: call, EventsRequest: request, page: api.EventPage{Events: []api.Event{}},
		answers: make(chan answered), asking: map[string]bool{}, gaps: map[string]api.Gap{},
	}
	if w.at, err = events.ParseCursor(request.Since); err != nil {
		return w.page, err
	}
	scope := api.Scope{Owner: request.Owner, AsPartner: request.AsPartner}
	owners, err := svc.partnersIn(ctx, scope)
	if err = cmp.Or(err, events.CheckFilter(request.EventFilter)); err != nil {
		return w.page, err
	}
	if svc.models.IsOwnName(request.Owner) {
		owners = append(owners, mesh.Member{Name: svc.models.Company()})
	}
	wakes, stop := svc.mesh.Wakes(mesh.TopicEvents)
	defer stop()
	defer w.running.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	w.include(ctx, owners)
	var refreshed chan struct{}
	if isWholeMesh(scope) {
		refreshed = make(chan struct{})
		w.running.Go(func() {
			defer close(refreshed)
			svc.mesh.Refresh(ctx)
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
		waited = time.After(min(time.Duration(w.WaitMS)*time.Millisecond, events.LongestWait))
	}
	for (waited != nil || refreshed != nil || len(w.asking) > 0) && (w.WaitMS <= 0 || len(w.page.Events) == 0 && !w.page.More) {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-w.svc.closing:
			return nil
		case <-waited:
			waited = nil
		case <-refreshed:
			refreshed = nil
			w.include(ctx, w.svc.partnersByName())
		case <-wakes.C:
			w.askHinted(ctx, wakes.Take())
		case a := <-w.answers:
			again := w.asking[a.owner.ID]
			delete(w.asking, a.owner.ID)
			if err := w.accept(a); err != nil {
				return err
			}
			if again && len(w.page.Events) == 0 {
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
			w.at[owner.ID] = events.Position{Since: time.Now().UnixMilli(), Now: true}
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
		page, err := rescue.Value(func() (events.Page, error) { return w.readPastDropped(ctx, owner, from) })
		select {
		case w.answers <- answered{owner, page, err}:
		case <-ctx.Done():
		}
	})
}

// readPastDropped shows the owner the filter if it has dropped the next events, since none of them may matter.
func (w *watcher) readPastDropped(ctx context.Context, owner mesh.Member, from events.Position) (events.Page, error) {
	page, err := w.read(ctx, owner, from)
	if events.IsTooOld(err) {
		from.Filter = &api.EventFilter{Model: w.Model, Kinds: w.Kinds}
		page, err = w.read(ctx, owner, from)
	}
	if events.IsTooOld(err) {
		return page, events.TooOldError{Owner: owner.ID, Err: err}
	}
	return page, err
}

// read returns a page of a partner's log, or with an empty id of this node's. A call that does not wait always asks.
func (w *watcher) read(ctx context.Context, owner mesh.Member, from events.Position) (events.Page, error) {
	if owner.ID == "" {
		a, err := w.svc.sharing.ViewsFor(ctx, w.call, w.AsPartner)
		if err != nil {
			return events.Page{}, err
		}
		return sharing.Events(ctx, a, from)
	}
	if w.WaitMS > 0 {
		return w.svc.readLogQuietly(ctx, owner, from)
	}
	read := w.svc.askForLog(ctx, w.call, owner, from)
	return read.page, read.err
}

func (w *watcher) accept(a answered) error {
	if a.err != nil {
		if a.owner.ID == "" || errors.Is(a.err, fault.Conflict) || w.Owner != "" && errors.Is(a.err, fault.Denied) {
			return a.err
		}
		from := w.at[a.owner.ID]
		from.Now = false
		w.at[a.owner.ID], w.gaps[a.owner.ID] = from, api.NewGap(a.owner.Name, a.err)
		return nil
	}
	delete(w.gaps, a.owner.ID)
	for _, event := range a.page.Events {
		w.at[a.owner.ID] = (events.Position{After: event.Number, ID: event.ID})
		if events.Selects(w.EventFilter, event.Data) {
			data := event.Data
			data.Owner, data.Parts = a.owner.Name, append([]string{}, data.Parts...)
			w.page.Events = append(w.page.Events, api.Event{
				SpecVersion: "1.0", ID: event.ID, Source: "/stepmesh/" + a.owner.Name, Type: "stepmesh." + data.Kind, Subject: data.Model,
				Time: event.Time, DataContentType: "application/json", Cursor: w.at.String(), Data: data,
			})
		}
	}
	w.at[a.owner.ID], w.page.More = a.page.End, w.page.More || a.page.More
	return nil
}

func (w *watcher) finish() api.EventPage {
	w.page.Cursor = w.at.String()
	w.page.Gaps = append([]api.Gap{}, slices.SortedFunc(maps.Values(w.gaps), func(a, b api.Gap) int {
		return cmp.Compare(a.Owner, b.Owner)
	})...)
	return w.page
}
