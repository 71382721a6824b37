package design

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/schemas/design"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// ruleState is what was last known of the rules of a design's main branch.
type ruleState struct {
	Model    string         `json:"model"`
	Broken   []string       `json:"broken,omitempty"`
	Versions map[string]int `json:"versions,omitempty"` // of the models that it was worked out from
	Owners   []string       `json:"owners,omitempty"`   // of those, and of any that could not be read
}

var ruleStates = store.Table[ruleState]("rule-states") // by model

// Forget deletes what was known of a model's rules.
func Forget(_ *op.Call, tx *store.Tx, id store.ModelID) error {
	return ruleStates.DeleteAll(tx, store.Key{id.Name})
}

// JudgeNewVersion stages the events for the rules that a version breaks or mends.
func (svc *Service) JudgeNewVersion(ctx context.Context, call *op.Call, v *models.NewVersion) error {
	if v.Version.Branch != store.Main {
		return nil
	}
	if !design.Is(v.Graph()) {
		v.Stage(func(tx *store.Tx) error { return Forget(call, tx, v.ModelID) })
		return nil
	}
	write, err := svc.judgeRules(ctx, call, v.Snapshot)
	if write != nil {
		v.Stage(write)
	}
	return err
}

// ruleWatcher judges again the designs that read one owner's models.
type ruleWatcher struct {
	svc    *Service
	owner  mesh.Member
	place  federation.Bookmark
	hints  uint64 // an owner that is back from an outage hints, although its log has not grown
	judged bool
}

// RuleWatcher returns the task that judges again the designs that read an owner's models.
func (svc *Service) RuleWatcher(owner mesh.Member) federation.Task {
	return (&ruleWatcher{svc: svc, owner: owner}).watch
}

func (w *ruleWatcher) watch(ctx context.Context, call *op.Call) error {
	states, err := ruleStates.ReadAll(w.svc.store, nil)
	states = slices.DeleteFunc(states, func(s ruleState) bool {
		return !slices.Contains(s.Owners, cmp.Or(w.owner.Name, w.svc.models.Company()))
	})
	if len(states) == 0 {
		return err
	}
	hints := w.svc.federation.Hints(w.owner)
	changed, err := w.svc.federation.Advance(ctx, w.owner, &w.place)
	if err != nil || w.judged && hints == w.hints && !changed.All && len(changed.Models) == 0 {
		return err
	}
	for _, state := range states {
		ctx, end := memory.Scope(ctx) // one design at a time is in use
		err = errors.Join(err, w.svc.models.EditModel(ctx, call, state.Model, func(s *models.Snapshot) error {
			write, err := w.svc.judgeRules(ctx, call, s)
			if err != nil || write == nil {
				return err
			}
			return w.svc.models.UpdateModel(call, write)
		}))
		end()
	}
	w.hints, w.judged = hints, err == nil
	return err
}

// judgeRules returns the write that records which rules broke or mended, or nil if nothing is new.
func (svc *Service) judgeRules(ctx context.Context, call *op.Call, s *models.Snapshot) (storage.Write, error) {
	f := svc.newFacts(ctx, call, "")
	object, err := f.objectOf(s)
	if err != nil {
		return nil, err
	}
	before, _, err := ruleStates.Read(svc.store, store.Key{s.Name})
	if err != nil {
		return nil, err
	}
	read := slices.Collect(maps.Keys(f.versions))
	for _, outside := range object.Design().Outsides() {
		read = append(read, outside.Ref)
	}
	f.note(api.Source{Owner: svc.models.Company(), Model: s.Name, Version: s.Version.Number})
	now, status := ruleState{Model: s.Name, Versions: f.versions}, object.Status()
	for _, reference := range read {
		r, _ := api.ParseRef(reference)
		now.Owners = append(now.Owners, r.Owner)
	}
	now.Owners = slices.Compact(slices.Sorted(slices.Values(now.Owners)))
	var causes []string
	for _, model := range slices.Sorted(maps.Keys(now.Versions)) {
		if before.Versions[model] != now.Versions[model] {
			causes = append(causes, fmt.Sprintf("%s@%d", model, now.Versions[model]))
		}
	}
	var writes []storage.Write
	announce := func(kind, rule, message string) {
		event := api.EventData{
			Kind: kind, Model: s.Name, Version: s.Version.Number, Rule: rule, Cause: strings.Join(causes, ", "), Message: message,
		}
		writes = append(writes, func(tx *store.Tx) error { return svc.events.Record(tx, event) })
	}
	for _, warning := range status.Warnings {
		now.Broken = append(now.Broken, warning.Rule)
		if !slices.Contains(before.Broken, warning.Rule) {
			announce(api.KindRuleBroken, warning.Rule, warning.Message)
		}
	}
	for _, rule := range before.Broken {
		if slices.Contains(status.Holding, rule) {
			announce(api.KindRuleMended, rule, "")
		} else if !slices.Contains(now.Broken, rule) {
			now.Broken = append(now.Broken, rule) // a gap mends nothing
		}
	}
	if len(writes)+len(causes) == 0 {
		return nil, nil
	}
	return storage.All(append(writes, func(tx *store.Tx) error { return ruleStates.Put(tx, store.Key{s.Name}, now) })), nil
}
