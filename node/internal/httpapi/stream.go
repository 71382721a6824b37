package httpapi

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"reflect"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/events"
	"github.com/stepmesh/stepmesh/node/internal/op"
)

// streamEvents sends server-sent events, for as long as the token holds.
func (srv *Server) streamEvents(w http.ResponseWriter, r *http.Request, call *op.Call) error {
	var request api.EventsRequest
	text, err := queryAsJSON(r.URL.Query(), reflect.TypeFor[api.EventsRequest]())
	if err != nil || json.Unmarshal(text, &request) != nil {
		return cmp.Or(err, fault.Usage.Errorf("a parameter has the wrong type"))
	}
	request.Since, request.WaitMS = cmp.Or(r.Header.Get("Last-Event-ID"), request.Since), 0
	started := false
	for event, err := range events.Follow(r.Context(), request, nil, func(next api.EventsRequest) (api.EventPage, error) {
		page, err := srv.node.Events(r.Context(), call, next)
		if _, refused := srv.principalOf(r); err != nil || refused != nil {
			return page, cmp.Or(err, refused)
		}
		w.Header().Set("Content-Type", "text/event-stream")
		started = true
		if len(page.Events) == 0 { // else the cursor is past events that are yet to be sent
			fmt.Fprintf(w, ": waiting\nid: %s\n\n", page.Cursor)
		}
		return page, http.NewResponseController(w).Flush()
	}) {
		if err != nil && !started {
			return err
		}
		if err != nil {
			return nil
		}
		data, _ := json.Marshal(event) // it holds only text, numbers and times
		fmt.Fprintf(w, "id: %s\ndata: %s\n\n", event.Cursor, data)
		_ = http.NewResponseController(w).Flush() // the next page meets the same error
	}
	return nil
}
