package express

import (
	"maps"
	"slices"

	"github.com/stepmesh/stepmesh/sdai/express/internal/syntax"
)

// maxInterfaced limits the names that all USE and REFERENCE clauses pass on, which can grow as the square of the text.
const maxInterfaced = 4 << 20

// offer is a name that other schemas may take from a schema: one that it declares, or takes by USE.
type offer struct {
	from *Schema
	name string
}

// taker is a clause, or one item of it, that waits for names.
type taker struct {
	into *Schema
	use  bool
	as   string // empty for a whole schema
	at   int
}

// interfacer passes names along clauses until none is new, since schemas may use one another in circles.
type interfacer struct {
	*compiler
	takers  map[offer][]taker // under an empty name, those of the whole schema
	offered map[offer]bool
	queue   []offer
}

func (c *compiler) resolveInterfaces() {
	f := &interfacer{compiler: c, takers: map[offer][]taker{}, offered: map[offer]bool{}}
	for _, p := range c.schemas {
		p.decl.localNames = map[declared]string{}
		for _, clause := range p.syntax.Interfaces {
			f.addClause(p.decl, clause)
		}
	}
	if len(f.takers) == 0 {
		return
	}
	for _, p := range c.schemas {
		for _, name := range slices.Sorted(maps.Keys(p.scope.names)) {
			f.offer(offer{p.decl, name})
		}
	}
	for next, passed := 0, 0; next < len(f.queue); next++ {
		o := f.queue[next]
		for _, t := range slices.Concat(f.takers[o], f.takers[offer{from: o.from}]) {
			if passed++; passed > maxInterfaced {
				c.errorf(t.into.scope.place(t.at), "USE and REFERENCE pass on more than %d names", maxInterfaced)
				return
			}
			f.take(t, o)
		}
	}
	for _, p := range c.schemas {
		for _, clause := range p.syntax.Interfaces {
			f.checkItems(p.decl, clause)
		}
	}
}

func (f *interfacer) addClause(s *Schema, clause *syntax.Interface) {
	from := s.peers[clause.Schema.Name]
	if from == nil {
		hint := suggestion(clause.Schema.Name, maps.Keys(s.peers))
		if hint == "" {
			hint = "; give the file that declares it as well"
		}
		f.errorf(s.scope.place(clause.Schema.At), "unknown schema %s%s", clause.Schema.Name, hint)
		s.broken = true
		return
	}
	resolved := Interface{Use: clause.Use, From: from}
	wait := func(name, as string, at int) {
		f.takers[offer{from, name}] = append(f.takers[offer{from, name}], taker{s, clause.Use, as, at})
	}
	if len(clause.Items) == 0 {
		wait("", "", clause.Schema.At)
	}
	for _, item := range clause.Items {
		as := item.Name
		if item.As.Name != "" {
			as = item.As
		}
		wait(item.Name.Name, as.Name, as.At)
		resolved.Items = append(resolved.Items, InterfaceItem{item.Name.Name, as.Name})
	}
	s.Interfaces = append(s.Interfaces, resolved)
}

func (f *interfacer) offer(o offer) {
	if !f.offered[o] {
		f.offered[o] = true
		f.queue = append(f.queue, o)
	}
}

func canInterface(d declared, use bool) bool {
	a, isAlgorithm := d.(*Algorithm)
	return isNamedType(d) || !use && (is[*Constant](d) || isAlgorithm && a.Kind != GlobalRule)
}

func (f *interfacer) take(t taker, o offer) {
	d, name := o.from.scope.names[o.name], t.as
	if name == "" {
		name = o.name
	}
	if !canInterface(d, t.use) {
		return
	}
	if first := t.into.scope.names[name]; first != nil && first != d {
		f.errorf(t.into.scope.place(t.at), "%s from %s clashes with %s declared at %s; rename one with AS",
			name, o.from.Name, describe(first), first.declaration().Position())
		return
	}
	t.into.scope.names[name] = d
	if _, named := t.into.localNames[d]; d.declaration().Schema != t.into && (!named || t.as != "") {
		t.into.localNames[d] = name
	}
	if t.use {
		f.offer(offer{t.into, name})
	}
}

func (f *interfacer) checkItems(s *Schema, clause *syntax.Interface) {
	from := s.peers[clause.Schema.Name]
	for _, item := range clause.Items {
		if from == nil || from.broken || f.full() {
			return
		}
		name, at := item.Name.Name, s.scope.place(item.Name.At)
		switch d := from.scope.names[name]; {
		case d == nil:
			f.errorf(at, "schema %s has no %s%s", from.Name, name, suggestion(name, maps.Keys(from.scope.names)))
		case !f.offered[offer{from, name}]:
			f.errorf(at, "schema %s only references %s; take it from %s", from.Name, name, d.declaration().Schema.Name)
		case clause.Use && !canInterface(d, true):
			f.errorf(at, "%s is %s, and USE takes only entities and types", name, describe(d))
		case !canInterface(d, false):
			f.errorf(at, "%s is %s, which cannot be referenced", name, describe(d))
		}
	}
}

// closeInterfaces adds to each schema what its visible entities and types need.
func (c *compiler) closeInterfaces() {
	reached := 0
	for _, p := range c.schemas {
		s := p.decl
		s.allEntities, s.allTypes = slices.Clip(s.Entities), slices.Clip(s.Types)
		if len(s.Interfaces) > 0 {
			s.addInterfaced()
		}
		if reached += len(s.allEntities) + len(s.allTypes); reached > maxInterfaced {
			c.errorf(s.place, "USE and REFERENCE pass on more than %d names", maxInterfaced)
			return
		}
		for _, t := range s.allTypes {
			s.scope.addItems(t)
		}
	}
	for _, p := range c.types {
		if outer := p.scope.parent; outer.level > 0 {
			outer.addItems(p.decl)
		}
	}
}

func (s *scope) addItems(t *DefinedType) {
	for _, item := range t.Underlying.Items {
		if s.items == nil {
			s.items = map[string][]*DefinedType{}
		}
		s.items[item] = append(s.items[item], t)
	}
}

func (s *Schema) addInterfaced() {
	s.implicit = map[string]declared{}
	seen := map[declared]bool{}
	add := func(d declared) {
		if d == nil || seen[d] || d.declaration().Schema == s || !isNamedType(d) {
			return
		}
		seen[d] = true
		if _, explicit := s.localNames[d]; !explicit {
			s.implicit[d.declaration().Name] = d
		}
		switch d := d.(type) {
		case *Entity:
			s.allEntities = append(s.allEntities, d)
		case *DefinedType:
			s.allTypes = append(s.allTypes, d)
		}
	}
	addType := func(t *Type) {
		for ; t != nil; t = t.Element {
			add(t.named())
			for _, choice := range t.Choices {
				add(choice.named())
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(s.scope.names)) {
		add(s.scope.names[name])
	}
	for e, t := 0, 0; e < len(s.allEntities) || t < len(s.allTypes); {
		for ; e < len(s.allEntities); e++ {
			for _, supertype := range s.allEntities[e].Supertypes {
				add(supertype)
			}
			for a := range s.allEntities[e].ownAttributes() {
				addType(a.Type)
			}
		}
		for ; t < len(s.allTypes); t++ {
			addType(s.allTypes[t].Underlying)
		}
	}
}
