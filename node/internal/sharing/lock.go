package sharing

import (
	"context"
	"time"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
)

// LockRequest takes a lock, or with no expiry gives it up.
type LockRequest struct {
	api.Reference
	Expires time.Time `json:"expires,omitzero"`
}

func (a *Views) openToWrite(ctx context.Context, reference string) (*models.History, string, error) {
	h, selector, err := a.Open(ctx, reference)
	if err == nil && h.Viewer != nil && !h.Viewer.Write {
		err = ErrReadOnly(h.Name, a.svc.models.Company())
	}
	return h, selector, err
}

// SetLock takes or gives up the lock of a check-out.
func SetLock(ctx context.Context, a *Views, request LockRequest) (api.Lock, error) {
	h, selector, err := a.openToWrite(ctx, request.Ref)
	if err != nil {
		return api.Lock{}, err
	}
	version, err := h.Resolve(selector)
	if err != nil {
		return api.Lock{}, err
	}
	return a.svc.models.SetLock(h, api.Lock{Partner: a.partner.Name, User: a.user, Version: version.Number, Expires: request.Expires})
}
