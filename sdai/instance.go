package sdai

import (
	"cmp"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Instance is a handle on an entity instance. It stays good across commits.
type Instance struct {
	model *Model
	id    part21.ID
}

// ID returns the instance's id. That of a new instance changes at its first commit.
func (i Instance) ID() part21.ID {
	if i.model == nil {
		return 0
	}
	return i.model.resolve(i.id)
}

// Ref returns a value that refers to the instance.
func (i Instance) Ref() part21.Value { return part21.Ref(i.ID()) }

// Model returns the model that holds the instance.
func (i Instance) Model() *Model { return i.model }

func (i Instance) read() (part21.Instance, error) {
	if i.model == nil {
		return part21.Instance{}, ErrInstanceNotFound
	} else if i.model.session.closed {
		return part21.Instance{}, ErrSessionNotOpen
	}
	in, changed := i.model.changes[i.ID()]
	if !changed {
		in, _ = i.model.base.Graph.Get(i.ID())
	}
	if in.Type() == "" {
		return in, ErrInstanceNotFound.about("#%d", i.ID())
	}
	return in, nil
}

// TypeName returns the upper-case name of the instance's type, or nothing if it has been deleted.
func (i Instance) TypeName() string {
	in, _ := i.read()
	return in.Type()
}

// IsA reports whether the instance is of an entity or of one of its subtypes.
func (i Instance) IsA(entity string) bool {
	return i.TypeName() != "" && i.model.base.Schema.Layout(i.TypeName()).IsA(entity)
}

// attribute finds "name" or "entity.name". Only an explicit attribute has a field.
func (i Instance) attribute(name string) (part21.Instance, *express.Field, *express.Attribute, error) {
	in, err := i.read()
	if err != nil {
		return in, nil, nil, err
	}
	layout := i.model.base.Schema.Layout(in.Type())
	if field := layout.Field(name); field != nil && !field.Derived {
		return in, field, field.Attribute, nil
	}
	owner, bare, qualified := strings.Cut(strings.ToLower(name), ".")
	if !qualified {
		bare = owner
	}
	for _, entity := range slices.Backward(layout.Entities) {
		if a := entity.Attribute(bare); a != nil && (!qualified || entity.Name == owner) {
			return in, nil, a, nil
		}
	}
	return in, nil, nil, ErrAttributeNotDefined.about("%s of %s", name, in.Type())
}

// Get returns an explicit, derived or inverse attribute. One with no value is ErrValueNotSet.
func (i Instance) Get(name string) (v part21.Value, err error) {
	in, field, attribute, err := i.attribute(name)
	if err != nil {
		return v, err
	} else if field != nil {
		v = field.Value(in)
	} else {
		index, _ := i.model.Graph().Index(in.ID)
		result, err := i.model.evaluate().Attribute(index, attribute)
		if err != nil {
			return v, ErrExpressionNotSupport.about("%v", err)
		}
		v = i.model.evaluate().Parameter(result)
	}
	if v.Kind() == part21.KindUnset {
		return v, ErrValueNotSet.about("%s of #%d", name, in.ID)
	}
	return v, nil
}

// Follow returns the instance at the end of a path of attributes.
func (i Instance) Follow(path ...string) (_ Instance, err error) {
	for _, name := range path {
		if i, err = Get(i, name, Entity[Instance]()); err != nil {
			return Instance{}, err
		}
	}
	return i, nil
}

// Set changes an explicit attribute. The zero Value unsets it. Set checks only the form of the value: rules may be
// broken on the way to a commit.
func (i Instance) Set(name string, v part21.Value) error {
	in, field, _, err := i.attribute(name)
	if err != nil {
		return err
	} else if field == nil {
		return ErrAttributeNotValid.about("%s is not explicit", name)
	} else if _, err := part21.DecodeValue(v.Encoded()); err != nil || !hasForm(v, field.Attribute.Type) {
		return ErrValueType.about("%s takes %s", name, field.Type)
	}
	if v.Kind() != part21.KindUnset {
		v = v.MapRefs(i.model.resolve)
	}
	return i.model.change(in.ID, in.WithParam(field.Record, field.Position, v))
}

var formsOfType = map[express.TypeKind][]part21.Kind{
	express.TypeInteger: {part21.KindInteger}, express.TypeReal: {part21.KindReal, part21.KindInteger},
	express.TypeNumber: {part21.KindReal, part21.KindInteger}, express.TypeBoolean: {part21.KindEnum},
	express.TypeLogical: {part21.KindEnum}, express.TypeEnumeration: {part21.KindEnum}, express.TypeString: {part21.KindString},
	express.TypeBinary: {part21.KindBinary}, express.TypeEntity: {part21.KindRef}, express.TypeGenericEntity: {part21.KindRef},
	express.TypeSelect: {part21.KindRef, part21.KindTyped},
}

func hasForm(v part21.Value, t *express.Type) bool {
	if t = t.Base(); t.Kind.IsAggregate() && v.Kind() == part21.KindList {
		for member := range v.Members() {
			if !hasForm(member, t.Element) {
				return false
			}
		}
		return true
	}
	return v.Kind() == part21.KindUnset || t.Kind == express.TypeGeneric || slices.Contains(formsOfType[t.Kind], v.Kind())
}

// UsedIn returns the instances that refer to this one in a role, written "entity.attribute", or with none in any.
func (i Instance) UsedIn(role string) (users []Instance, err error) {
	if _, err := i.read(); err != nil {
		return nil, err
	}
	name, attribute, _ := strings.Cut(role, ".")
	if entity := i.model.base.Schema.Entity(name); role != "" && (entity == nil || entity.Attribute(attribute) == nil) {
		return nil, ErrAttributeNotDefined.about("%s", role)
	}
	g := i.model.Graph()
	index, _ := g.Index(i.ID())
	for _, at := range g.Users(index) {
		user := Instance{i.model, g.At(at).ID}
		if v, _ := user.Get(role); role == "" || user.IsA(name) && slices.Contains(slices.Collect(v.Refs()), i.ID()) {
			users = append(users, user)
		}
	}
	return users, nil
}

// Delete removes the instance. Each reference to it is unset, or leaves its aggregate unless that is an array.
func (i Instance) Delete() error {
	users, err := i.UsedIn("")
	for _, user := range users {
		in, _ := user.read()
		for _, field := range i.model.base.Schema.Layout(in.Type()).Fields {
			in = in.WithParam(field.Record, field.Position, without(field.Value(in), i.Ref(), field.Type))
		}
		err = cmp.Or(err, i.model.change(in.ID, in))
	}
	if err != nil {
		return err
	}
	return i.model.change(i.ID(), part21.Instance{})
}

func without(v, gone part21.Value, t *express.Type) part21.Value {
	if t = t.Base(); v == gone {
		return part21.Value{}
	} else if v.Kind() != part21.KindList || t.Element == nil {
		return v
	}
	members := slices.DeleteFunc(v.Slice(), func(member part21.Value) bool { return member == gone && t.Kind != express.TypeArray })
	return part21.ListOf(members, func(member part21.Value) part21.Value { return without(member, gone, t.Element) })
}
