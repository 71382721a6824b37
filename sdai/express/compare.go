package express

import (
	"cmp"
	"slices"
	"strings"
	"unicode"
)

// order compares two simple values. It reports false if they have no order.
func order(a, b Value) (int, bool) {
	if a.kind == KindInteger && b.kind == KindInteger {
		return cmp.Compare(a.n, b.n), true
	}
	x, xIsNumber := a.Float()
	y, yIsNumber := b.Float()
	switch {
	case xIsNumber && yIsNumber:
		return cmp.Compare(x, y), true
	case a.kind != b.kind:
		return 0, false
	case a.kind == KindLogical:
		return cmp.Compare(a.n, b.n), true
	case a.kind == KindItem:
		if t := cmp.Or(a.defined, b.defined); t != nil {
			items := t.Underlying.Base().Items
			return cmp.Compare(slices.Index(items, a.Text()), slices.Index(items, b.Text())), true
		}
	}
	return strings.Compare(a.Text(), b.Text()), a.kind == KindString || a.kind == KindBinary
}

// equal is = if byValue is set, and else :=:.
func (ev *Evaluator) equal(a, b Value, byValue bool) Logical {
	switch {
	case a.kind == KindIndeterminate || b.kind == KindIndeterminate:
		return Unknown
	case a.kind == KindInstance && b.kind == KindInstance:
		if same := a.n == b.n && a.more == b.more; same || !byValue {
			return truthOf(same)
		}
		return ev.equalInstances(a, b)
	case a.kind == KindAggregate && b.kind == KindAggregate:
		return ev.equalAggregates(a, b, byValue)
	case a.kind == KindItem && b.kind == KindItem:
		return truthOf(a.Text() == b.Text())
	case a.kind == KindItem && b.kind == KindString || a.kind == KindString && b.kind == KindItem:
		return truthOf(strings.EqualFold(a.Text(), b.Text()))
	}
	sign, ordered := order(a, b)
	return truthOf(ordered && sign == 0)
}

func (ev *Evaluator) equalInstances(a, b Value) Logical {
	first, second := ev.layoutOf(a), ev.layoutOf(b)
	if first == nil || second == nil || len(first.Entities) != len(second.Entities) ||
		slices.ContainsFunc(first.Entities, func(e *Entity) bool { return !second.Has(e) }) {
		return False
	}
	// Instances may refer to one another in a circle. A pair that is being compared is taken to be equal.
	for _, f := range ev.frames[:ev.depth] {
		if f.level == comparing && f.self == a && f.result == b {
			return True
		}
	}
	ev.push(0, comparing, nil, a).result = b
	defer ev.pop()
	result := True
	for _, field := range first.Fields {
		if field.Derived {
			continue
		}
		x, y := ev.attributeOf(a, field.Attribute), ev.attributeOf(b, field.Attribute)
		if x.kind != KindIndeterminate || y.kind != KindIndeterminate {
			if result = min(result, ev.equal(x, y, true)); result == False {
				break
			}
		}
	}
	return result
}

// comparing is the level of a frame that stands for a comparison of two instances.
const comparing = -1

func (ev *Evaluator) equalAggregates(a, b Value, byValue bool) Logical {
	x, y := a.Members(), b.Members()
	if len(x) != len(y) {
		return False
	}
	ev.spend(len(x))
	if isUnordered(a) || isUnordered(b) {
		return truthOf(len(ev.without(x, y, byValue)) == 0)
	}
	result := True
	for i := 0; i < len(x) && result != False; i++ {
		result = min(result, ev.equal(x[i], y[i], byValue))
	}
	return result
}

func isUnordered(v Value) bool { return v.more.kind == TypeSet || v.more.kind == TypeBag }

func (ev *Evaluator) find(members []Value, v Value, byValue bool) int {
	ev.spend(1 + len(members)/8)
	if v.isStored() && !byValue {
		return slices.IndexFunc(members, func(member Value) bool { return member.n == v.n && member.isStored() })
	}
	return slices.IndexFunc(members, func(member Value) bool { return ev.equal(member, v, byValue) == True })
}

func (ev *Evaluator) contains(all, v Value, byValue bool) Logical {
	switch {
	case all.kind != KindAggregate || v.kind == KindIndeterminate:
		return Unknown
	case all.more.strings != nil:
		return truthOf(v.kind == KindString && all.more.strings[v.Text()])
	case ev.find(all.Members(), v, byValue) >= 0:
		return True
	case slices.ContainsFunc(all.Members(), func(member Value) bool { return member.kind == KindIndeterminate }):
		return Unknown
	}
	return False
}

// union returns set with those of more that it lacks.
func (ev *Evaluator) union(set, more []Value) []Value {
	const worthAnIndex = 32
	set = append(make([]Value, 0, len(set)+len(more)), set...)
	ev.spend(len(set) / 8)
	var held map[int64]bool
	if len(more) > worthAnIndex {
		held = map[int64]bool{}
		for _, member := range set {
			if member.isStored() {
				held[member.n] = true
			}
		}
	}
	for _, v := range more {
		if held != nil && v.isStored() {
			if !held[v.n] {
				set, held[v.n] = append(set, v), true
			}
		} else if ev.find(set, v, false) < 0 {
			set = append(set, v)
		}
	}
	return set
}

// without returns from, less one member for each of taken.
func (ev *Evaluator) without(from, taken []Value, byValue bool) []Value {
	from = slices.Clone(from)
	for _, v := range taken {
		i := ev.find(from, v, byValue)
		if i < 0 {
			continue
		}
		// A set of a SELECT can hold one number under two types, as BOX_SLANT_ANGLE(0.) and BOX_ROTATE_ANGLE(0.).
		if from[i].defined != v.defined {
			ev.spend(len(from) / 8)
			i = max(i, slices.IndexFunc(from, func(member Value) bool { return member.defined == v.defined && ev.equal(member, v, byValue) == True }))
		}
		from = slices.Delete(from, i, i+1)
	}
	return from
}

func (ev *Evaluator) intersection(a, b Value) Value {
	kind := TypeBag
	if a.more.kind == TypeSet || b.more.kind == TypeSet {
		kind = TypeSet
	}
	if a.more.strings != nil {
		a, b = b, a
	}
	var common []Value
	left := b.Members()
	for _, v := range a.Members() {
		if b.more.strings != nil {
			if b.more.strings[v.Text()] && ev.find(common, v, false) < 0 {
				common = append(common, v)
			}
		} else if i := ev.find(left, v, false); i >= 0 {
			common, left = append(common, v), slices.Concat(left[:i], left[i+1:])
		}
	}
	return aggregate(kind, common)
}

var characterClasses = map[rune]func(rune) bool{
	'@': unicode.IsLetter, '^': unicode.IsUpper, '#': unicode.IsDigit, '?': func(rune) bool { return true },
}

// like matches text against a pattern, in time proportional to the product of their lengths.
func like(text, pattern []rune) bool {
	reached := make([]bool, len(text)+1) // how much of the text the pattern so far can match
	reached[0] = true
	for p := 0; p < len(pattern); p++ {
		negated := pattern[p] == '!' && p+1 < len(pattern)
		if negated {
			p++
		}
		symbol, class := pattern[p], characterClasses[pattern[p]]
		next := make([]bool, len(reached))
		if !negated && (symbol == '*' || symbol == '&' || symbol == '$') {
			open := false
			for i := range reached {
				open = open || reached[i]
				atEnd := i == len(text)
				next[i] = open && (symbol == '*' || atEnd || symbol == '$' && text[i] == ' ')
				open = open && (symbol != '$' || atEnd || text[i] != ' ')
			}
		} else {
			if symbol == '\\' && p+1 < len(pattern) {
				p++
				symbol = pattern[p]
			}
			for i, c := range text {
				next[i+1] = reached[i] && negated != (class == nil && c == symbol || class != nil && class(c))
			}
		}
		reached = next
	}
	return reached[len(text)]
}
