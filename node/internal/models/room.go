package models

import (
	"context"

	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/memory/graphsize"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// instancesAtHead returns the size of a model's newest version, or 0. The work that follows meets any error again.
func (svc *Service) instancesAtHead(id store.ModelID) int {
	h, err := svc.History(id)
	if err != nil {
		return 0
	}
	version, _ := h.Resolve("")
	return version.Instances
}

// reserveForRevision asks at once for all that importing a file like a model's newest version takes. Imports that asked
// step by step could each get half, and then one would have to be refused.
func (svc *Service) reserveForRevision(ctx context.Context, model string) error {
	instances := svc.instancesAtHead(store.ModelID{Name: model})
	return memory.Reserve(ctx, 5*graphsize.Guess(instances)/2+graphsize.ToWorkOn(instances))
}
