package care

import (
	"context"
	"fmt"
	"strings"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Check verifies every hash and signature.
func (svc *Service) Check(ctx context.Context, call *op.Call, request api.CheckRequest) (api.CheckResult, error) {
	result, verifier := api.CheckResult{Problems: []string{}}, svc.store.NewVerifier()
	note := func(what string, err error) {
		if err != nil {
			result.Problems = append(result.Problems, what+": "+err.Error())
		}
	}
	note("the records", verifier.Records())
	all, err := store.Models.ReadAll(svc.store, nil)
	note("the models", err)
	for i, model := range all {
		if err := ctx.Err(); err != nil {
			return result, err
		}
		call.Progress(api.Notice{Task: "checking", Done: int64(i), Total: int64(len(all)), Steps: true})
		h := svc.models.HistoryOf(model)
		signer, name := svc.describeStored(h)
		versions, err := h.Versions()
		note(name, err)
		for branch := range model.Branches {
			_, err := h.Resolve(branch)
			note(name, err)
		}
		for _, version := range versions {
			content := store.Pin{Graphs: []graph.Hash{version.Graph}}
			for _, original := range version.Originals {
				content.Streams = append(content.Streams, original.Stream)
			}
			if err := verifier.Content(content); err != nil {
				note(name, h.ExplainDamage(version.Number, err))
			} else if !svc.models.IsSignedBy(ctx, signer, model.Name, version) {
				note(name, fmt.Errorf("version %d is not signed by its owner", version.Number))
			}
			result.Versions++
		}
	}
	pins, err := store.Pins.ReadAll(svc.store, nil)
	note("the schemas", err)
	for _, pin := range pins {
		note("a schema", verifier.Content(pin))
	}
	result.Audit, err = svc.mesh.Audit().Verify(request.AuditHash)
	note("the audit record", err)
	result.Blobs = verifier.Blobs()
	return result, ctx.Err()
}

// describeStored returns the id of the member that signs a history, which is empty for this node, and its name.
func (svc *Service) describeStored(h *models.History) (signer, name string) {
	_, id, _ := strings.Cut(h.Owner, "/")
	member, _ := svc.mesh.ByID(id)
	if models.IsViewOwner(h.Owner) {
		return "", h.Name + " as " + member.Name + " sees it"
	}
	return id, api.Ref{Owner: member.Name, Model: h.Name}.String()
}
