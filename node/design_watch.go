package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/node/internal/mesh"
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

func (*call) forgetRules(tx *store.Tx, id store.ModelID) error {
	return ruleStates.DeleteAll(tx, store.Key{id.Name})
}

func (c *call) judgeNewVersion(ctx context.Context, v *newVersion) error {
	if !design.Is(v.graph) || v.version.Branch != store.Main {
		return nil
	}
	write, err := c.judgeRules(ctx, v.snapshot)
	if write != nil {
		v.stage(write)
	}
	return err
}

// ruleWatcher judges again the designs that read one owner's models.
type ruleWatcher struct {
	owner  mesh.Member
	place  bookmark
	hints  uint64 // an owner that is back from an outage hints, although its log has not grown
	judged bool
}

func newRuleWatcher(owner mesh.Member) reaction { return (&ruleWatcher{owner: owner}).watch }

func (w *ruleWatcher) watch(c *call, ctx context.Context) error { //nolint:revive // the order that a method of call has
	states, err := ruleStates.ReadAll(c.store, nil)
	states = slices.DeleteFunc(states, func(s ruleState) bool { return !slices.Contains(s.Owners, cmp.Or(w.owner.Name, c.name())) })
	if len(states) == 0 {
		return err
	}
	hints := c.mesh.Hints(w.owner.ID)
	changed, err := c.advance(ctx, w.owner, &w.place)
	if err != nil || w.judged && hints == w.hints && !changed.all && len(changed.models) == 0 {
		return err
	}
	for _, state := range states {
		err = errors.Join(err, c.editModel(ctx, state.Model, func(s *snapshot) error {
			write, err := c.judgeRules(ctx, s)
			if err != nil || write == nil {
				return err
			}
			return c.updateModel(write)
		}))
	}
	w.hints, w.judged = hints, err == nil
	return err
}

// judgeRules returns the write that records which rules broke or mended, or nil if nothing is new.
func (c *call) judgeRules(ctx context.Context, s *snapshot) (func(*store.Tx) error, error) {
	f := c.newFacts(ctx, "")
	object, err := f.objectOf(s)
	if err != nil {
		return nil, err
	}
	before, _, err := ruleStates.Read(c.store, store.Key{s.Name})
	if err != nil {
		return nil, err
	}
	read := slices.Collect(maps.Keys(f.versions))
	for _, outside := range object.Design().Outsides() {
		read = append(read, outside.Ref)
	}
	f.note(Source{Owner: c.name(), Model: s.Name, Version: s.version.Number})
	now, status := ruleState{Model: s.Name, Versions: f.versions}, object.Status()
	for _, reference := range read {
		r, _ := parseRef(reference)
		now.Owners = append(now.Owners, r.owner)
	}
	now.Owners = slices.Compact(slices.Sorted(slices.Values(now.Owners)))
	var causes []string
	for _, model := range slices.Sorted(maps.Keys(now.Versions)) {
		if before.Versions[model] != now.Versions[model] {
			causes = append(causes, fmt.Sprintf("%s@%d", model, now.Versions[model]))
		}
	}
	var writes []func(*store.Tx) error
	announce := func(kind, rule, message string) {
		event := EventData{Kind: kind, Model: s.Name, Version: s.version.Number, Rule: rule, Cause: strings.Join(causes, ", "), Message: message}
		writes = append(writes, func(tx *store.Tx) error { return c.record(tx, nil, event) })
	}
	for _, warning := range status.Warnings {
		if now.Broken = append(now.Broken, warning.Rule); !slices.Contains(before.Broken, warning.Rule) {
			announce(KindRuleBroken, warning.Rule, warning.Message)
		}
	}
	for _, rule := range before.Broken {
		if slices.Contains(status.Holding, rule) {
			announce(KindRuleMended, rule, "")
		} else if !slices.Contains(now.Broken, rule) {
			now.Broken = append(now.Broken, rule) // a gap mends nothing
		}
	}
	if len(writes)+len(causes) == 0 {
		return nil, nil
	}
	return allWrites(append(writes, func(tx *store.Tx) error { return ruleStates.Put(tx, store.Key{s.Name}, now) })), nil
}
