package federation

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// getSchema serves a schema only along with a model that is on it.
var getSchema = NewHistoryReading("schema", answerSchema)

func answerSchema(_ context.Context, h *models.History, selector string, _ api.Target) (json.RawMessage, error) {
	version, err := h.Resolve(selector)
	if err != nil {
		return nil, err
	}
	return h.SchemaSources(version)
}

// fetchSchema gets the schema with a hash from the owner of a model, unless it is here already.
func (svc *Service) fetchSchema(ctx context.Context, call *op.Call, l models.Located, version int, hash graph.Hash) error {
	if hash.IsZero() {
		return nil
	}
	if _, err := svc.registry.Compiled(hash); err == nil {
		return nil
	}
	data, err := getSchema.ask(ctx, svc, call, l.Owner, api.Target{Ref: fmt.Sprintf("%s@%d", l.Model, version)})
	if err != nil {
		return err
	}
	if graph.HashOf(data) != hash {
		return fault.Invalid.Errorf("the schema that %s sent does not match its hash", l.Owner.Name)
	}
	return svc.registry.KeepPartners(l.Owner.Name, data)
}
