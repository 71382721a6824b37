package care

import (
	"cmp"
	"context"
	"errors"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

var settingsTable = store.Table[api.Settings]("settings")

// Configure reads or changes the settings.
func (svc *Service) Configure(_ context.Context, _ *op.Call, wanted api.Settings) (api.Settings, error) {
	stored, _, err := settingsTable.Read(svc.store, nil)
	settings := api.Settings{
		KeepOriginals: cmp.Or(wanted.KeepOriginals, stored.KeepOriginals, new(-1)),
		KeepEventDays: cmp.Or(wanted.KeepEventDays, stored.KeepEventDays, new(-1)),
	}
	if min(*settings.KeepOriginals, *settings.KeepEventDays) < -1 {
		return settings, fault.Usage.Errorf("a setting is a count, or -1 to keep everything")
	}
	if err == nil && wanted != (api.Settings{}) {
		err = settingsTable.Write(svc.store, nil, settings)
	}
	return settings, err
}

// GC erases what is no longer used.
func (svc *Service) GC(ctx context.Context, call *op.Call, _ struct{}) (result api.Collected, err error) {
	result.BytesBefore = svc.store.Size()
	settings, err := svc.Configure(ctx, call, api.Settings{})
	if err != nil {
		return result, err
	}
	if err := svc.dropExpired(settings); errors.Is(err, graph.ErrDamaged) {
		call.Warnf("some expired records stay: %v", err)
	} else if err != nil {
		return result, err
	}
	collection, err := svc.store.CollectSound(ctx)
	if err != nil {
		return result, err
	}
	svc.warnOfLosses(call, collection.Losses, "so gc has kept all that it may need")
	if !collection.Rewritten {
		call.Warnf("the disk has no room for a copy of the store, so traces of removed records stay: run gc again when it has")
	}
	result.Blobs, result.Damaged, result.BytesAfter = collection.Erased, len(collection.Losses), svc.store.Size()
	return result, nil
}

// dropExpired deletes the records that the settings or their age let go, so that what they named can be erased.
func (svc *Service) dropExpired(settings api.Settings) error {
	if err := storage.ClearIncoming(svc.store.Dir()); err != nil {
		return err
	}
	if err := svc.models.DropOriginals(*settings.KeepOriginals); err != nil {
		return err
	}
	if err := svc.events.DropOlderThan(*settings.KeepEventDays); err != nil {
		return err
	}
	if err := svc.models.DropUnusedOutlines(); err != nil {
		return err
	}
	return svc.sharing.DropOldProposals()
}
