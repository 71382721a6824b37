package sdai

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/validate"
)

const (
	// Until a commit gives it one, a new instance has an id above this.
	firstDraftID = 1 << 62
	stepBudget   = 1_000_000_000
)

// Model is the instances of one version, with the changes of the transaction.
type Model struct {
	session    *Session
	repository Repository
	name       string
	base       Version

	changes   map[part21.ID]part21.Instance // with no type for one that is deleted
	lastDraft part21.ID
	committed map[part21.ID]part21.ID // the ids that drafts were given
	current   *graph.Graph            // nil after a change
	evaluator *express.Evaluator
}

func emptyVersion(schema *express.Schema) Version {
	return Version{Graph: new(graph.Builder).Graph(part21.NewHeader(strings.ToUpper(schema.Name))), Schema: schema}
}

func newModel(s *Session, name string, version Version) *Model {
	m := &Model{session: s, name: name, lastDraft: firstDraftID, committed: map[part21.ID]part21.ID{}}
	m.reset(version)
	return m
}

// InMemory returns a model that belongs to no repository, and can always be changed. With no graph, it starts empty.
func InMemory(ctx context.Context, schema *express.Schema, g *graph.Graph) *Model {
	version := emptyVersion(schema)
	if g != nil {
		version.Graph = g
	}
	m := newModel(&Session{ctx: ctx, access: ReadWrite}, "", version)
	m.lastDraft = version.Graph.MaxID()
	return m
}

func (m *Model) reset(version Version) {
	m.base, m.changes, m.current, m.evaluator = version, map[part21.ID]part21.Instance{}, version.Graph, nil
}

// Version returns the version that the model was opened at, or that its last commit made.
func (m *Model) Version() Version { return m.base }

// Graph returns the model as it is now.
func (m *Model) Graph() *graph.Graph {
	if m.current == nil {
		var put []part21.Instance
		var remove []part21.ID
		for id, in := range m.changes {
			if in.Type() == "" {
				remove = append(remove, id)
			} else {
				put = append(put, in)
			}
		}
		m.current = m.base.Graph.Edit(put, remove)
	}
	return m.current
}

func (m *Model) evaluate() *express.Evaluator {
	if m.evaluator == nil {
		m.evaluator = express.NewEvaluator(m.session.ctx, m.base.Schema, m.Graph(), stepBudget)
	}
	m.evaluator.Refill(stepBudget)
	return m.evaluator
}

func (m *Model) change(id part21.ID, in part21.Instance) error {
	if err := m.session.requireTransaction(); err != nil {
		return err
	} else if m.session.access != ReadWrite {
		return ErrTransactionReadOnly
	} else if m.base.ReadOnly {
		return ErrModelReadOnly.about("%s", m.name)
	}
	m.changes[id], m.current, m.evaluator = in, nil, nil
	return nil
}

func (m *Model) commit(message string) error {
	if len(m.changes) == 0 && m.base.Number > 0 {
		return nil
	}
	version, err := m.repository.Write(m.session.ctx, m.name, m.base, m.Graph(), message)
	if err != nil {
		return err
	}
	drafts := slices.DeleteFunc(slices.Sorted(maps.Keys(m.changes)), func(id part21.ID) bool { return id < firstDraftID || m.changes[id].Type() == "" })
	for i, in := range version.Graph.Instances()[max(0, version.Graph.Len()-len(drafts)):] {
		m.committed[drafts[i]] = in.ID
	}
	m.reset(version)
	return nil
}

func (m *Model) resolve(id part21.ID) part21.ID {
	if given, ok := m.committed[id]; ok {
		return given
	}
	return id
}

// Instance returns the instance with an id.
func (m *Model) Instance(id part21.ID) (Instance, error) {
	i := Instance{m, id}
	_, err := i.read()
	return i, err
}

func (m *Model) entity(name string) (*express.Entity, error) {
	if m.session.closed {
		return nil, ErrSessionNotOpen
	} else if entity := m.base.Schema.Entity(name); entity != nil {
		return entity, nil
	}
	return nil, ErrEntityNotDefined.about("%s", name)
}

// Extent returns the instances of an entity and of its subtypes, by id.
func (m *Model) Extent(entity string) ([]Instance, error) { return m.Query(entity, "") }

// Query returns the instances of an extent for which an EXPRESS condition is true.
func (m *Model) Query(entity, condition string) (found []Instance, err error) {
	if _, err := m.entity(entity); err != nil {
		return nil, err
	}
	filter, err := express.ParseFilter(m.base.Schema, entity, cmp.Or(condition, "TRUE"))
	if err != nil {
		return nil, ErrExpressionNotSupport.about("%v", err)
	}
	g, ev := m.Graph(), m.evaluate()
	for _, index := range g.OfType(express.TypeTest(m.base.Schema, entity)) {
		if result, err := ev.Test(filter, index); err != nil {
			return nil, ErrExpressionNotSupport.about("%v", err)
		} else if result == express.True {
			found = append(found, Instance{m, g.At(index).ID})
		}
	}
	return found, nil
}

// Create makes an instance with no values. With several entities, it is a complex instance of them all.
func (m *Model) Create(entities ...string) (Instance, error) {
	var all []*express.Entity
	var layout *express.Layout
	for _, name := range entities {
		entity, err := m.entity(name)
		if err != nil {
			return Instance{}, err
		}
		all, layout = append(all, entity.Lineage()...), m.base.Schema.Layout(m.base.Schema.EntityName(entity))
	}
	if layout == nil || len(entities) == 1 && all[len(all)-1].Abstract {
		return Instance{}, ErrEntityNotValid.about("name an entity that is not ABSTRACT")
	} else if slices.ContainsFunc(all, func(e *express.Entity) bool { return !layout.Has(e) }) {
		names := make([]string, len(all))
		for i, entity := range all {
			names[i] = strings.ToUpper(m.base.Schema.EntityName(entity))
		}
		layout = m.base.Schema.Layout("(" + strings.Join(slices.Compact(slices.Sorted(slices.Values(names))), " ") + ")")
	}
	records := make([]part21.Record, len(layout.Records))
	for i, record := range layout.Records {
		records[i] = part21.Record{Name: record.Name, Params: part21.ListOf(record.Fields, func(f *express.Field) (v part21.Value) {
			if f.Derived {
				return part21.Derived()
			}
			return v
		})}
	}
	m.lastDraft++
	in := part21.NewInstance(m.lastDraft, records[0].Name, records[0].Params.Slice()...)
	if layout.IsComplex() {
		in = part21.NewComplex(m.lastDraft, records...)
	}
	return Instance{m, in.ID}, m.change(in.ID, in)
}

// Validate checks the model as it is now against its whole schema.
func (m *Model) Validate() (validate.Report, error) { return SchemaInstance{m}.Validate() }

// SchemaInstance is models of one schema, taken as one population for its uniqueness and global rules.
type SchemaInstance []*Model

// Validate checks the models together. The ids of each model after the first are shifted past those before it.
func (models SchemaInstance) Validate() (validate.Report, error) {
	if len(models) == 0 {
		return validate.Report{}, ErrModelNotFound
	}
	all := models[0].Graph()
	for _, m := range models[1:] {
		if m.base.Schema.Name != models[0].base.Schema.Name {
			return validate.Report{}, ErrSchemaNotDefined.about("%s is on another schema", m.name)
		}
		shifted, offset := slices.Clone(m.Graph().Instances()), all.MaxID()
		for i, in := range shifted {
			in.ID += offset
			shifted[i] = in.MapRefs(func(id part21.ID) part21.ID { return id + offset })
		}
		all = all.Edit(shifted, nil)
	}
	return validate.Graph(models[0].session.ctx, models[0].base.Schema, all, validate.Options{})
}
