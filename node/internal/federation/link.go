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
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Link says that a part is another model.
func (svc *Service) Link(ctx context.Context, call *op.Call, request api.LinkRequest) (api.Link, error) {
	s, err := svc.models.OwnSnapshot(ctx, request.Model)
	if err != nil {
		return api.Link{}, err
	}
	parts, err := s.FindParts(request.Part)
	if err != nil {
		return api.Link{}, err
	}
	to, err := svc.models.Locate(ctx, request.Ref)
	if err != nil {
		return api.Link{}, err
	}
	to.Ref.Owner = svc.models.OwnerName(to)
	l := models.StoredLink{
		Link: api.Link{Part: request.Part, LinkTarget: api.LinkTarget{Ref: to.String(), Size: request.Size}}, OwnerID: to.Owner.ID,
	}
	for _, part := range parts {
		l.IDs = append(l.IDs, part.ID)
	}
	target, err := svc.OutlineAt(ctx, call, l.LinkTarget, "")
	if errors.Is(err, fault.Unreachable) && to.Selector == "" {
		call.Warnf("%v; the link is made unchecked", err)
	} else if err != nil {
		return api.Link{}, err
	} else if to.Selector != "" {
		l.Pinned = target.Version
	}
	announce, err := svc.sharing.AnnounceLink(s.Name, l, api.EventData{Kind: api.KindLink})
	if err != nil {
		return api.Link{}, err
	}
	return l.Link, svc.store.Update(func(tx *store.Tx) error {
		if err := startUpstream(tx, l.OwnerID, time.Now()); err != nil {
			return err
		}
		if err := models.PutLink(tx, s.Name, l); err != nil {
			return err
		}
		return announce(tx)
	})
}

// Unlink removes a link.
func (svc *Service) Unlink(_ context.Context, _ *op.Call, request api.PartID) (api.PartID, error) {
	model, err := svc.models.OwnModel(request.Model)
	if err != nil {
		return request, err
	}
	l, found, err := svc.models.LinkOf(model, request.Part)
	if err != nil {
		return request, err
	}
	if !found {
		return request, fault.NotFound.Errorf("the part %q of %s has no link: 'stepmesh ls' lists links", request.Part, model)
	}
	announce, err := svc.sharing.AnnounceLink(model, l, api.EventData{Kind: api.KindUnlink})
	if err != nil {
		return request, err
	}
	return request, svc.store.Update(func(tx *store.Tx) error {
		if err := models.DeleteLink(tx, model, l); err != nil {
			return err
		}
		return announce(tx)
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
		all, err := svc.models.LinksOf(model.Model)
		if err != nil {
			return err
		}
		for _, l := range all {
			l.Newest = newest()[api.WithoutVersion(l.Ref)]
			l.Behind = l.Pinned > 0 && l.Pinned < l.Newest
			models[i].Links = append(models[i].Links, l.Link)
		}
	}
	return nil
}
