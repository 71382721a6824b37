package sdai

import (
	"cmp"
	"errors"
	"iter"
	"slices"

	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Aggregate is a handle on an attribute that is an ARRAY, a LIST, a SET or a BAG. Indexes count as in EXPRESS: from an
// array's lower bound, and else from 1.
type Aggregate struct {
	owner Instance
	name  string
	typ   *express.Type
	first int
}

// Aggregate returns a handle on an attribute. One that is unset acts as empty.
func (i Instance) Aggregate(name string) (Aggregate, error) {
	in, _, attribute, err := i.attribute(name)
	if err != nil {
		return Aggregate{}, err
	}
	a := Aggregate{i, name, attribute.Type.Base(), 1}
	if !a.typ.Kind.IsAggregate() {
		return a, ErrAggregateNotValid.about("%s is %s", name, attribute.Type)
	} else if a.typ.Kind == express.TypeArray {
		if a.first = int(a.typ.Lower.Value); a.typ.Lower.Expr != nil {
			index, _ := i.model.Graph().Index(in.ID)
			ev := i.model.evaluate()
			lower, _ := ev.Eval(a.typ.Lower.Expr, ev.Instance(index))
			first, _ := lower.Float()
			a.first = int(first)
		}
	}
	return a, nil
}

// Members returns the members as they are now.
func (a Aggregate) Members() ([]part21.Value, error) {
	v, err := a.owner.Get(a.name)
	if !errors.Is(err, ErrValueNotSet) {
		return v.Slice(), err
	} else if a.typ.Kind == express.TypeArray && a.typ.Upper.Known {
		return make([]part21.Value, max(0, int(a.typ.Upper.Value)-a.first+1)), nil
	}
	return nil, nil
}

// All yields each index and member.
func (a Aggregate) All() iter.Seq2[int, part21.Value] {
	return func(yield func(int, part21.Value) bool) {
		members, _ := a.Members() // a deleted instance has none
		for i, member := range members {
			if !yield(a.first+i, member) {
				return
			}
		}
	}
}

// At returns one member.
func (a Aggregate) At(index int) (part21.Value, error) {
	members, err := a.Members()
	if index -= a.first; err != nil || index < 0 || index >= len(members) {
		return part21.Value{}, cmp.Or(err, error(ErrIndexNotValid))
	} else if members[index].Kind() == part21.KindUnset {
		return members[index], ErrValueNotSet
	}
	return members[index], nil
}

// splice replaces count members from an index.
func (a Aggregate) splice(index, count int, with ...part21.Value) error {
	members, err := a.Members()
	if index -= a.first; err != nil || index < 0 || index+count > len(members) {
		return cmp.Or(err, error(ErrIndexNotValid))
	} else if a.typ.Kind == express.TypeArray && count != len(with) {
		return ErrAggregateNotValid.about("an array keeps its size")
	}
	return a.owner.Set(a.name, part21.List(slices.Replace(members, index, index+count, with...)...))
}

// Put replaces one member.
func (a Aggregate) Put(index int, v part21.Value) error { return a.splice(index, 1, v) }

// Insert adds a member, which gets the index.
func (a Aggregate) Insert(index int, v part21.Value) error { return a.splice(index, 0, v) }

// RemoveAt removes one member.
func (a Aggregate) RemoveAt(index int) error { return a.splice(index, 1) }

// Add adds a member at the end.
func (a Aggregate) Add(v part21.Value) error {
	members, _ := a.Members() // splice meets the same error
	return a.Insert(a.first+len(members), v)
}

// Remove removes the first member that equals v.
func (a Aggregate) Remove(v part21.Value) error {
	for index, member := range a.All() {
		if member == v {
			return a.RemoveAt(index)
		}
	}
	return ErrValueNotFound
}

// Iterator moves both ways over an aggregate, and can change it on the way. It starts before the first member.
type Iterator struct {
	of    Aggregate
	index int
}

// Iterator returns a new iterator.
func (a Aggregate) Iterator() *Iterator { return &Iterator{a, a.first - 1} }

// Next moves on, and reports whether there is a member there.
func (it *Iterator) Next() bool { return it.move(1) }

// Previous moves back, and reports whether there is a member there.
func (it *Iterator) Previous() bool { return it.move(-1) }

func (it *Iterator) move(step int) bool {
	members, _ := it.of.Members() // a deleted instance has none
	it.index = min(max(it.index+step, it.of.first-1), it.of.first+len(members))
	return it.index >= it.of.first && it.index < it.of.first+len(members)
}

// Current returns the member in hand.
func (it *Iterator) Current() (part21.Value, error) {
	if !it.move(0) {
		return part21.Value{}, ErrIteratorNotSet
	}
	return it.of.At(it.index)
}

// Put replaces the member in hand.
func (it *Iterator) Put(v part21.Value) error { return it.of.Put(it.index, v) }

// Remove removes the member in hand. Next then gives the one after it.
func (it *Iterator) Remove() error {
	err := it.of.RemoveAt(it.index)
	if err == nil {
		it.index--
	}
	return err
}
