package federation

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Link says that a part is another model.
func (svc *Service) Link(ctx context.Context, call *op.Call, request api.LinkRequest) (api.Link, error) {
	s, err := svc.models.OwnSnapshot(ctx, request.Model)
	if err != nil {
		return api.Link{}, err
	}
	if _, err := s.FindParts(request.Part); err != nil { // before a partner is asked
		return api.Link{}, err
	}
	to, err := svc.models.Locate(ctx, request.Ref)
	if err != nil {
		return api.Link{}, err
	}
	to.Ref.Owner = svc.models.OwnerName(to)
	link := api.Link{Part: request.Part, LinkTarget: api.LinkTarget{Ref: to.String(), Size: request.Size}}
	target, err := svc.OutlineAt(ctx, call, link.LinkTarget, "")
	if errors.Is(err, fault.Unreachable) && to.Selector == "" {
		call.Warnf("%v; the link is made unchecked", err)
	} else if err != nil {
		return api.Link{}, err
	} else if to.Selector != "" {
		link.Pinned = target.Version
	}
	return link, svc.models.EditModel(ctx, call, request.Model, func(s *models.Snapshot) error {
		l, put, err := s.NewLink(link, to.Owner.ID)
		if err != nil {
			return err
		}
		announce, err := svc.sharing.AnnounceLink(s.Name, l, api.EventData{Kind: api.KindLink})
		if err != nil {
			return err
		}
		start := func(tx *store.Tx) error { return startUpstream(tx, l.OwnerID, time.Now()) }
		return svc.models.UpdateModel(call, storage.All([]storage.Write{start, put, announce}))
	})
}

// Unlink removes a link.
func (svc *Service) Unlink(ctx context.Context, call *op.Call, request api.PartID) (api.PartID, error) {
	model, err := svc.models.OwnModel(request.Model)
	if err != nil {
		return request, err
	}
	return request, svc.models.WithModel(ctx, call, store.ModelID{Name: model}, func() error {
		h, err := svc.models.OwnHistory(model)
		if err != nil {
			return err
		}
		removed, remove, err := h.Unlink(request.Part)
		if err != nil {
			return err
		}
		writes := []storage.Write{remove}
		for _, l := range removed {
			announce, err := svc.sharing.AnnounceLink(model, l, api.EventData{Kind: api.KindUnlink})
			if err != nil {
				return err
			}
			writes = append(writes, announce)
		}
		return svc.models.UpdateModel(call, storage.All(writes))
	})
}

// addLinks gives the own models of a list their links, and tells the pins that are behind.
func (svc *Service) addLinks(models []api.ListedModel) error {
	newest := sync.OnceValue(func() map[string]int {
		versions := map[string]int{}
		for _, m := range models {
			versions[api.Ref{Owner: m.Owner, Model: m.Model}.String()] = m.Version
		}
		return versions
	})
	for i, model := range models {
		if !model.Own {
			continue
		}
		all, err := svc.models.ListLinks(model.Model)
		if err != nil && !errors.Is(err, fault.NotFound) { // it may have been removed since it was listed
			return err
		}
		for _, l := range all {
			l.Newest = newest()[api.WithoutVersion(l.Ref)]
			l.Behind = l.Pinned > 0 && l.Pinned < l.Newest
			models[i].Links = append(models[i].Links, l)
		}
	}
	return nil
}
