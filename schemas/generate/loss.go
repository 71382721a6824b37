package generate

import (
	"slices"

	"github.com/stepmesh/stepmesh/sdai/express"
)

// Loss is something that a schema says and its IDL does not.
type Loss struct {
	Where  string `json:"where"`
	Kind   string `json:"kind"`
	Detail string `json:"detail"`
}

type losses []Loss

func (all *losses) note(lost bool, where, kind, detail string) {
	if loss := (Loss{where, kind, detail}); lost && !slices.Contains((*all)[max(0, len(*all)-8):], loss) {
		*all = append(*all, loss)
	}
}

// Losses returns all that the mapping to IDL loses of a schema.
func Losses(schema *express.Schema) []Loss {
	all := losses{}
	for _, t := range schema.Types {
		all.ofType(t.Name, t.Underlying)
		all.ofRules(t.Where)
	}
	for _, e := range schema.Entities {
		all.note(e.Abstract, e.Name, "abstract", "IDL lets an ABSTRACT supertype have instances of its own")
		if restricts(e.SupertypeOf) {
			all.note(true, e.Name, "supertype-constraint", "IDL cannot say "+e.SupertypeOf.String())
		}
		for _, a := range slices.Concat(e.Explicit, e.Derived, e.Inverse) {
			all.note(a.Optional, a.String(), "optional", "IDL cannot tell an OPTIONAL attribute from a required one")
			all.note(a.Redeclares != nil, a.String(), "redeclaration", "IDL cannot narrow an inherited attribute")
			all.note(a.Kind == express.Derived, a.String(), "derive", "the formula of a derived attribute is dropped")
			all.note(a.Kind == express.Inverse && !a.Type.Kind.IsAggregate(), a.String(), "inverse", "that exactly one instance uses this one is dropped")
			all.ofType(a.String(), a.Type)
		}
		for _, rule := range e.Unique {
			all.note(true, e.Name+"."+rule.Label, "unique-rule", "the UNIQUE rule is dropped")
		}
		all.ofRules(e.Where)
	}
	for _, constraint := range schema.Constraints {
		all.note(true, constraint.Name, "supertype-constraint", "the SUBTYPE_CONSTRAINT is dropped")
	}
	for _, rule := range schema.Rules {
		all.note(true, rule.Name, "global-rule", "the global rule is dropped")
	}
	return all
}

// restricts reports whether an expression forbids any combination of subtypes.
func restricts(x *express.SupertypeExpr) bool {
	return x != nil && (x.Op != express.AndOr && len(x.Operands) > 1 || slices.ContainsFunc(x.Operands, restricts))
}

func (all *losses) ofRules(rules []*express.WhereRule) {
	for _, rule := range rules {
		all.note(true, rule.Name(), "where-rule", "the WHERE rule is dropped")
	}
}

func (all *losses) ofType(where string, t *express.Type) {
	sized := t.Width != express.Bound{}
	switch t.Kind {
	case express.TypeBoolean, express.TypeLogical, express.TypeEnumeration:
		all.note(true, where, "unset-value", "IDL adds an unset value to the "+t.Kind.String())
	case express.TypeReal:
		all.note(sized, where, "precision", "the precision of "+t.String()+" is dropped")
	case express.TypeString, express.TypeBinary:
		all.note(sized, where, "width", "the size of "+t.String()+" is dropped")
		all.note(t.Fixed, where, "fixed", "FIXED is dropped")
	case express.TypeArray, express.TypeList, express.TypeSet, express.TypeBag:
		bounded := t.Kind == express.TypeArray || t.Lower.Value > 0 || t.Lower.Expr != nil || t.Upper != express.Bound{}
		all.note(bounded, where, "bounds", "the size and indexes of "+t.String()+" are dropped")
		all.note(t.OptionalElements, where, "optional", "that members may be unset is dropped")
		all.note(t.Unique, where, "unique", "that members must differ is dropped")
		all.ofType(where, t.Element)
	}
}
