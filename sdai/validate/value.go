package validate

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

const unbounded = math.MaxInt64

func (c *checker) bound(b express.Bound, absent int64) int64 {
	if b.Known {
		return b.Value
	} else if b.Expr != nil {
		v, err := c.ev.Eval(b.Expr, c.ev.Instance(c.index))
		if n, ok := v.Float(); ok {
			return int64(n)
		} else if err != nil {
			c.skip("the bound "+b.String(), err.Error())
		}
	}
	return absent
}

// value returns what is wrong with the form of a value, or nothing. It reports the rules of defined types itself.
func (c *checker) value(v part21.Value, t *express.Type) (problem string) {
	if kind := v.Kind(); kind == part21.KindName || kind == part21.KindResource {
		return "" // it is in another file
	}
	fits := false
	switch t.Kind {
	case express.TypeDefined:
		if problem = c.value(v, t.Defined.Underlying); problem == "" && len(t.Defined.Where) > 0 {
			c.where(t.Defined.Where, c.ev.Value(v, t), func() string { return clip(v.String()) })
		}
		return problem
	case express.TypeEntity, express.TypeGenericEntity, express.TypeSelect:
		return c.choice(v, t)
	case express.TypeInteger:
		fits = v.Kind() == part21.KindInteger
	case express.TypeReal, express.TypeNumber:
		fits = v.Kind() == part21.KindInteger || v.Kind() == part21.KindReal
	case express.TypeBoolean, express.TypeLogical:
		fits = v == part21.Bool(true) || v == part21.Bool(false) || t.Kind == express.TypeLogical && v == part21.Enum("U")
	case express.TypeEnumeration:
		fits = v.Kind() == part21.KindEnum && slices.Contains(t.Items, strings.ToLower(v.Text()))
	case express.TypeString, express.TypeBinary:
		width, length := c.bound(t.Width, unbounded), int64(utf8.RuneCountInString(v.Text()))
		fits = (v.Kind() == part21.KindString) == (t.Kind == express.TypeString) && (v.Kind() == part21.KindString || v.Kind() == part21.KindBinary)
		if fits && (length > width || t.Fixed && length != width) {
			return fmt.Sprintf("%s has the length %d, and is to be %s", clip(v.String()), length, t)
		}
	case express.TypeGeneric:
		fits = true
	default:
		if v.Kind() == part21.KindList {
			return c.aggregate(v, t)
		}
	}
	if !fits {
		return fmt.Sprintf("%s is not of the type %s", clip(v.String()), clip(t.String()))
	}
	return ""
}

func (c *checker) choice(v part21.Value, t *express.Type) string {
	if name, content := v.Typed(); name != "" && t.Kind == express.TypeSelect {
		named := c.schema.Type(name)
		if named == nil && c.Incomplete {
			return ""
		}
		for d := named; d != nil; d = d.Underlying.Defined {
			if slices.ContainsFunc(t.Branches(), func(b *express.Type) bool { return b.Defined == d }) || named.Underlying.Base().Kind == express.TypeSelect {
				return c.value(content, &express.Type{Kind: express.TypeDefined, Defined: named})
			}
		}
	} else if id, _ := v.Ref(); v.Kind() == part21.KindRef {
		index, defined := c.graph.Index(id)
		if !defined {
			if slices.ContainsFunc(c.graph.Header().References, func(r part21.Reference) bool { return r.Name == v }) {
				return ""
			}
			return fmt.Sprintf("#%d is not defined", id)
		}
		// An instance of an unknown type is reported once, as itself.
		layout := c.layouts[index]
		admits := func(t *express.Type) bool { return layout.Has(t.Entity) || t.Base().Kind == express.TypeGenericEntity }
		if !layout.Known() || admits(t) || slices.ContainsFunc(t.Branches(), admits) {
			return ""
		}
		return fmt.Sprintf("#%d is a %s, and not of the type %s", id, strings.ToLower(layout.Type), clip(t.String()))
	}
	return fmt.Sprintf("%s is not of the type %s", clip(v.String()), clip(t.String()))
}

func (c *checker) aggregate(v part21.Value, t *express.Type) string {
	members := v.Slice()
	least, most := c.bound(t.Lower, 0), c.bound(t.Upper, unbounded)
	if t.Kind == express.TypeArray && most != unbounded {
		least, most = most-least+1, most-least+1
	}
	if n := int64(len(members)); n < least || n > most {
		return fmt.Sprintf("it has %d members, and is to be %s", n, clip(t.String()))
	}
	seen := map[part21.Value]bool{}
	for i, member := range members {
		if member.Kind() == part21.KindUnset && t.OptionalElements {
			continue
		} else if problem := c.value(member, t.Element); problem != "" {
			return fmt.Sprintf("member %d: %s", i+1, problem)
		} else if t.Unique || t.Kind == express.TypeSet {
			key := canonical(member)
			if element := t.Element.Base().Kind; element == express.TypeSet || element == express.TypeBag {
				key = part21.List(slices.SortedFunc(key.Members(), func(a, b part21.Value) int { return strings.Compare(a.Encoded(), b.Encoded()) })...)
			}
			if seen[key] {
				return fmt.Sprintf("it holds %s twice, and is to be %s", clip(member.String()), clip(t.String()))
			}
			seen[key] = true
		}
	}
	return ""
}

// canonical spells equal numbers alike.
func canonical(v part21.Value) part21.Value {
	if f, _ := v.Float(); v.Kind() == part21.KindReal && f == math.Trunc(f) && math.Abs(f) < 1<<53 {
		return part21.Integer(int64(f))
	} else if v.Kind() == part21.KindList {
		return part21.ListOf(v.Slice(), canonical)
	}
	return v
}
