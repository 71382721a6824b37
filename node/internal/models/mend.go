package models

import (
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Mend leaves each salvaged history with its sound versions only, and a record that fits them. It returns the names of
// the own models that have lost something, in themselves or in a view. Describe names a history for people.
func (svc *Service) Mend(r *storage.Repair, describe func(store.ModelID) string) (harmed []string, err error) {
	// A view that was taken back may have returned.
	r.RightsInDoubt = r.RightsInDoubt || r.AnyInDoubt(string(store.Models), string(store.Versions), string(linkTable))
	if r.AnyInDoubt(string(store.Models), string(store.Versions)) {
		r.Notef("versions may be missing, and some that were removed may be back: review 'stepmesh ls' and 'stepmesh log'")
	}
	if r.AnyInDoubt(string(modelPolicies), string(linkTable)) {
		r.Notef("links and release policies may be out of date: review them")
	}
	histories, err := salvagedHistories(r)
	if err != nil {
		return nil, err
	}
	verifier := r.NewVerifier()
	for _, h := range histories {
		h.name = describe(h.ModelID)
		h.dropDamaged(verifier)
		if err := h.catchUp(); err != nil {
			return nil, err
		}
		h.dropDeadEnds()
		if err := r.Update(h.write); err != nil {
			return nil, err
		}
		if h.harmed && (h.Owner == "" || IsViewOwner(h.Owner)) {
			harmed = append(harmed, h.Name)
		}
	}
	if !r.InDoubt(string(locks)) {
		return harmed, nil
	}
	return harmed, storage.DropAll(r, locks, func(key store.Key, _ api.Lock) string {
		return "dropped the lock on " + key[0] + ", which may have been released"
	})
}

// salvagedHistory is a model's record and versions, which need not agree.
type salvagedHistory struct {
	store.Model
	repair   *storage.Repair
	name     string
	versions map[int]store.Version
	dropped  map[int][]int // their parents
	harmed   bool
}

func salvagedHistories(r *storage.Repair) (all []*salvagedHistory, err error) {
	byID := map[store.ModelID]*salvagedHistory{}
	historyAt := func(key store.Key) *salvagedHistory {
		id := store.ModelID{Owner: key[0], Name: key[1]}
		if byID[id] == nil {
			byID[id] = &salvagedHistory{
				Model: store.Model{ModelID: id}, repair: r, versions: map[int]store.Version{}, dropped: map[int][]int{},
			}
			all = append(all, byID[id])
		}
		return byID[id]
	}
	err = r.View(func(tx *store.Tx) error {
		err := store.Models.Scan(tx, store.Range{}, func(key store.Key, model store.Model) error {
			historyAt(key).Model = model
			return nil
		})
		if err != nil {
			return err
		}
		return store.Versions.Scan(tx, store.Range{}, func(key store.Key, version store.Version) error {
			h := historyAt(key)
			if wasRemoved := len(h.Branches) == 0 && version.Number <= h.LastVersion; !wasRemoved {
				h.versions[version.Number] = version
			}
			return nil
		})
	})
	return all, err
}

func (h *salvagedHistory) numbers() []int { return slices.Sorted(maps.Keys(h.versions)) }

func (h *salvagedHistory) lose(format string, args ...any) {
	h.harmed = true
	h.repair.Notef("%s: lost "+format, append([]any{h.name}, args...)...)
}

func (h *salvagedHistory) dropDamaged(verifier *store.Verifier) {
	for _, number := range h.numbers() {
		version := h.versions[number]
		if verifier.Content(store.Pin{Graphs: []graph.Hash{version.Graph}}) != nil {
			h.lose("version %d", number)
			h.dropped[number] = version.Parents
			delete(h.versions, number)
		} else if verifier.Content(store.Pin{Streams: streamsOf(version)}) != nil {
			h.repair.Notef("%s: lost the imported file of version %d, but not the version", h.name, number)
			version.Originals = nil
			h.versions[number] = version
		}
	}
}

func streamsOf(version store.Version) (streams []graph.Hash) {
	for _, original := range version.Originals {
		streams = append(streams, original.Stream)
	}
	return streams
}

// catchUp brings a record that is older than its versions, or is lost, up to them.
func (h *salvagedHistory) catchUp() error {
	if h.Branches == nil {
		h.Branches = map[string]int{}
	}
	if h.Owner != "" { // only an own model counts its versions
		return nil
	}
	for _, number := range h.numbers() {
		if number <= h.LastVersion {
			continue
		}
		g, err := h.repair.Graph(h.versions[number].Graph)
		if err != nil {
			return err
		}
		h.Branches[h.versions[number].Branch], h.LastVersion, h.LastID = number, number, max(h.LastID, g.MaxID())
	}
	for number := range h.dropped {
		h.LastVersion = max(h.LastVersion, number)
	}
	return nil
}

// dropDeadEnds makes whatever led to a lost version lead to an earlier one, or nowhere.
func (h *salvagedHistory) dropDeadEnds() {
	for number, version := range h.versions {
		version.Parents = h.surviving(version.Parents)
		h.versions[number] = version
	}
	for _, name := range slices.Sorted(maps.Keys(h.Releases)) {
		if number := h.Releases[name]; h.Owner == "" && !h.has(number) {
			h.lose("the release %s", name)
			delete(h.Releases, name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(h.Branches)) {
		head := h.Branches[name]
		if h.has(head) {
			continue
		}
		if _, noted := h.dropped[head]; !noted {
			h.lose("version %d", head)
		}
		delete(h.Branches, name)
		if earlier := h.newestOn(name); earlier > 0 {
			h.Branches[name] = earlier
		}
	}
	if numbers := h.numbers(); h.Owner == "" && h.Branches[store.Main] == 0 && len(numbers) > 0 {
		h.Branches[store.Main] = numbers[0]
	}
}

func (h *salvagedHistory) has(number int) bool {
	_, found := h.versions[number]
	return found
}

func (h *salvagedHistory) newestOn(branch string) (newest int) {
	for number, version := range h.versions {
		if version.Branch == branch {
			newest = max(newest, number)
		}
	}
	return newest
}

// surviving replaces each lost version by its nearest ancestor that is left, along first parents.
func (h *salvagedHistory) surviving(numbers []int) (left []int) {
	for _, number := range numbers {
		for len(h.dropped[number]) > 0 {
			number = h.dropped[number][0]
		}
		if h.has(number) && !slices.Contains(left, number) {
			left = append(left, number)
		}
	}
	return left
}

func (h *salvagedHistory) write(tx *store.Tx) error {
	if err := DeleteHistory(tx, h.ModelID); err != nil {
		return err
	}
	switch {
	case len(h.Branches) > 0:
	case h.Owner != "":
		return copyStates.Delete(tx, h.Key())
	default: // as if it was removed
		if err := forgetBesidesVersions(tx, store.Key{h.Name}); err != nil {
			return err
		}
	}
	for number, version := range h.versions {
		if err := store.Versions.Put(tx, h.VersionKey(number), version); err != nil {
			return err
		}
	}
	return store.Models.Put(tx, h.Key(), h.Model)
}
