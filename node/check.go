package node

import (
	"context"
	"fmt"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security/audit"
)

// Check verifies every hash and signature in the store.
var Check = define(spec{name: "check", route: "POST /check", summary: "Verify every hash and signature", role: admin}, (*call).check)

// CheckRequest is the request of Check.
type CheckRequest struct {
	AuditHash string `json:"audit_hash,omitempty" doc:"from an earlier check: the audit record must still lead through it"`
}

// CheckResult is the result of Check.
type CheckResult struct {
	Versions int        `json:"versions"`
	Blobs    int        `json:"blobs"`
	Audit    audit.Head `json:"audit"`
	Problems []string   `json:"problems"`
}

func (c *call) check(ctx context.Context, request CheckRequest) (CheckResult, error) {
	result, verifier := CheckResult{Problems: []string{}}, c.store.NewVerifier()
	note := func(what string, err error) {
		if err != nil {
			result.Problems = append(result.Problems, what+": "+err.Error())
		}
	}
	note("the records", verifier.Records())
	models, err := store.Models.ReadAll(c.store, nil)
	note("the models", err)
	for i, model := range models {
		c.progress(Notice{Task: "checking", Done: int64(i), Total: int64(len(models)), Steps: true})
		h := &history{Model: model, node: c.node}
		signer, name := c.describeStored(h)
		versions, err := h.versions()
		note(name, err)
		for branch := range model.Branches {
			_, err := h.version(branch)
			note(name, err)
		}
		for _, version := range versions {
			content := store.Pin{Graphs: []graph.Hash{version.Graph}}
			for _, original := range version.Originals {
				content.Streams = append(content.Streams, original.Stream)
			}
			if err := verifier.Content(content); err != nil {
				note(name, h.explainDamage(version.Number, err))
			} else if !c.isSignedBy(ctx, signer, model.Name, version) {
				note(name, fmt.Errorf("version %d is not signed by its owner", version.Number))
			}
			result.Versions++
		}
	}
	pins, err := store.Pins.ReadAll(c.store, nil)
	note("the schemas", err)
	for _, pin := range pins {
		note("a schema", verifier.Content(pin))
	}
	result.Audit, err = c.mesh.Audit().Verify(request.AuditHash)
	note("the audit record", err)
	result.Blobs = verifier.Blobs()
	return result, ctx.Err()
}

// describeStored returns the id of the member that signs a history, which is empty for this node, and its name.
func (c *call) describeStored(h *history) (signer, name string) {
	_, id, _ := strings.Cut(h.Owner, "/")
	member, _ := c.mesh.ByID(id)
	if isViewOwner(h.Owner) {
		return "", h.Name + " as " + member.Name + " sees it"
	}
	return id, ref{member.Name, h.Name, ""}.String()
}
