package models

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// heal stores again what is damaged of the versions that a file made when it was imported before. Blobs are named by
// their content, so this cannot change a version.
func (svc *Service) heal(ctx context.Context, call *op.Call, model, branch string, file StepContent) error {
	h, err := svc.OwnHistory(model)
	if errors.Is(err, fault.NotFound) {
		return nil
	} else if err != nil {
		return err
	}
	suspects, err := h.madeFrom(file)
	if err != nil {
		return err
	}
	if len(suspects) > 0 {
		if err := svc.healOriginals(file.Originals); err != nil {
			return err
		}
	}
	// The head may have lost its imported file to gc.
	if head, err := h.Resolve(branch); err == nil {
		if _, err := svc.store.Graph(head.Graph); err != nil {
			suspects = append(suspects, head)
		}
	}
	for _, version := range suspects {
		if svc.isStored(version) {
			continue
		}
		if err := h.rebuild(ctx, version, file.Graph); err != nil {
			return err
		}
		if svc.isStored(version) {
			call.Warnf("%s@%d was damaged, and this file has healed it", model, version.Number)
		}
	}
	return nil
}

// isStored asks the disk, and not the cache, for all of a version's graph.
func (svc *Service) isStored(version store.Version) bool {
	_, err := svc.store.Compressed(version.Graph)
	return err == nil
}

// madeFrom returns the versions that were imported from the same bytes, one for each graph.
func (h *History) madeFrom(file StepContent) ([]store.Version, error) {
	if len(file.Originals) == 0 {
		return nil, nil
	}
	name, known, err := h.svc.store.HasStream(file.Originals[0].content)
	if !known || err != nil {
		return nil, err
	}
	versions, err := h.Versions()
	seen := map[graph.Hash]bool{}
	return slices.DeleteFunc(versions, func(v store.Version) bool {
		if len(v.Originals) == 0 || v.Originals[0].Stream != name || seen[v.Graph] {
			return true
		}
		seen[v.Graph] = true
		return false
	}), err
}

func (svc *Service) healOriginals(originals []pendingOriginal) error {
	for i := range originals {
		name, known, err := svc.store.HasStream(originals[i].content)
		if err != nil {
			return err
		}
		if known && !svc.isStreamSound(name) {
			if originals[i].stream, err = svc.store.PutStream(originals[i].content); err != nil {
				return err
			}
		}
	}
	return nil
}

func (svc *Service) isStreamSound(name graph.Hash) bool {
	chunks, err := svc.store.StreamChunks(name)
	for i := 0; i < len(chunks) && err == nil; i++ {
		_, err = svc.store.Blob(chunks[i])
	}
	return err == nil
}

// rebuild tries to make a version's graph from a file's, as its commit did.
func (h *History) rebuild(ctx context.Context, version store.Version, file *graph.Graph) error {
	st := h.svc.store
	g, err := st.Graph(version.Graph) // it may still be in memory
	if err != nil {
		g = file // a first version keeps the file's ids, and its packs may be those that a later one shares
	}
	if _, err := st.PutGraph(g); err != nil || h.svc.isStored(version) || len(version.Parents) == 0 {
		return err
	}
	parent, err := h.LoadNumber(ctx, version.Parents[0])
	if err != nil {
		return nil //nolint:nilerr // the parent's own file heals that
	}
	// New instances were numbered above the highest id of any earlier version, which is most often a recent one.
	const mostToTry = 20
	lastID := part21.ID(0)
	for number := version.Number - 1; number > max(version.Number-1-mostToTry, 0); number-- {
		earlier, err := h.LoadNumber(ctx, number)
		if err != nil || earlier.Graph().MaxID() <= lastID {
			continue
		}
		lastID = earlier.Graph().MaxID()
		if g := replication.Match(parent.Graph(), file, lastID); g.Digest() == version.Graph {
			_, err := st.PutGraph(g)
			return err
		}
	}
	return nil
}

// standIn returns the damaged version that a branch builds on, with the graph of its nearest sound ancestor, or with an
// empty one. A file can take its ids from that.
func (h *History) standIn(ctx context.Context, call *op.Call, branch string) (*Snapshot, error) {
	number := cmp.Or(h.Branches[branch], h.Branches[store.Main])
	line, err := h.ancestry(number)
	if err != nil {
		return nil, err
	}
	if len(line) == 0 {
		return nil, errNoVersion(h.Name, branch)
	}
	call.Warnf("%s@%d is damaged, and this file does not heal it: parts that no sound version has get new ids", h.Name, number)
	for _, version := range line[1:] {
		if s, err := h.LoadNumber(ctx, version.Number); err == nil {
			return h.SnapshotOf(line[0], s.Graph()), nil
		}
	}
	empty, err := graph.New(part21.NewHeader(line[0].Schemas...), nil)
	return h.SnapshotOf(line[0], empty), err
}
