package httpapi

import (
	"encoding/json"
	"errors"
	"net/http"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/access"
)

// problem is an error as RFC 9457 lays it out.
type problem struct {
	Title  string `json:"title"`
	Status int    `json:"status"`
	Detail string `json:"detail"`
	Kind   string `json:"kind" enum:"failed,usage,invalid,not-found,denied,conflict,limit,unreachable"`
}

var statusOfKind = map[fault.Kind]int{
	fault.Usage: http.StatusBadRequest, fault.Invalid: http.StatusUnprocessableEntity, fault.NotFound: http.StatusNotFound,
	fault.Denied: http.StatusForbidden, fault.Conflict: http.StatusConflict, fault.Limit: http.StatusTooManyRequests,
	fault.Unreachable: http.StatusBadGateway,
}

func writeProblem(w http.ResponseWriter, err error) {
	kind, status := fault.KindOf(err), statusOfKind[fault.KindOf(err)]
	if errors.Is(err, access.ErrNoToken) {
		status = http.StatusUnauthorized
		w.Header().Set("WWW-Authenticate", "Bearer")
	} else if status == 0 {
		kind, status = fault.Failed, http.StatusInternalServerError
	}
	w.Header().Set("Content-Type", "application/problem+json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(problem{http.StatusText(status), status, err.Error(), string(kind)}) // the caller may be gone
}
