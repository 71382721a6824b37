package federation

import (
	"context"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/node/internal/read"
)

// ReadOriginal reads a piece of an imported file.
var ReadOriginal = NewSnapshotReading("original",
	func(_ context.Context, s *models.Snapshot, request api.OriginalRequest) (api.OriginalChunk, error) {
		return s.OriginalChunk(request)
	})

// The readings of one version that every kind of model has. A link may name a size in a catalogue, so SelectPart is one.
var (
	Show       = NewReading("show", read.Show)
	Query      = NewReading("query", read.Query)
	Form       = NewReading("form", read.Form)
	SelectPart = NewReading("select", read.SelectPart)
)

// Log reads a model's versions, branches and releases.
var Log = NewHistoryReading("log", models.Log)

// ReadOutline reads how the parts of a version nest, and its links.
var ReadOutline = NewHistoryReading("outline",
	func(_ context.Context, h *models.History, selector string, _ api.Target) (outline.Linked, error) {
		return h.LinkedOutline(selector)
	})
