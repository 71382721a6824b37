package generate

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/express"
)

var idlKeywords = strings.Fields(`abstract any attribute boolean case char component const consumes context custom default double
	emits enum eventtype exception factory false finder fixed float getraises home import in inout interface local long module multiple
	native object octet oneway out primarykey private provides public publishes raises readonly setraises sequence short string struct
	supports switch true truncatable typedef typeid typeprefix unsigned union uses valuebase valuetype void wchar wstring
	logical bool binary number`)

func idlName(name string) string {
	if slices.Contains(idlKeywords, name) {
		return name + "_"
	}
	return name
}

// idlType capitalises as the mapping does.
func idlType(name string) string { return strings.ToUpper(name[:1]) + idlName(name)[1:] }

var idlSimple = map[express.TypeKind]string{
	express.TypeInteger: "long", express.TypeReal: "double", express.TypeNumber: "Number", express.TypeBoolean: "Bool",
	express.TypeLogical: "Logical", express.TypeString: "string", express.TypeBinary: "Binary", express.TypeGenericEntity: "Object",
}

type idlWriter struct {
	strings.Builder
	schema  *express.Schema
	written map[string]bool
}

func (w *idlWriter) line(format string, args ...any) { fmt.Fprintf(w, format+"\n", args...) }

// IDL returns the schema in CORBA's IDL, as the binding of ISO 10303-26 maps it. Losses lists what that drops.
func IDL(schema *express.Schema) []byte {
	w := &idlWriter{schema: schema, written: map[string]bool{}}
	w.line("module %s {\n  enum Bool { BFalse, BTrue, BUnset };\n  enum Logical { LFalse, LTrue, LUnset, LUnknown };", idlName(schema.Name))
	w.line("  typedef double Number;\n  typedef sequence<octet> Binary;\n")
	entities := withSupertypes(schema.AllEntities())
	for _, e := range entities {
		w.line("  interface %s;", idlType(schema.EntityName(e)))
	}
	w.line("")
	for _, t := range schema.AllTypes() {
		w.declare(&express.Type{Kind: express.TypeDefined, Defined: t})
	}
	for _, e := range entities {
		w.entity(e)
	}
	w.line("};")
	return []byte(w.String())
}

func (w *idlWriter) entity(e *express.Entity) {
	var supertypes, members []string
	for _, supertype := range e.Supertypes {
		supertypes = append(supertypes, idlType(w.schema.EntityName(supertype)))
	}
	for _, a := range slices.Concat(e.Explicit, e.Derived, e.Inverse) {
		if a.Redeclares != nil {
			continue
		}
		name, kind := idlName(a.Name), "readonly attribute"
		// IDL ignores letter case, and lets no name be both a type and an attribute.
		if w.schema.Entity(a.Name) != nil || w.schema.Type(a.Name) != nil {
			name = e.Name + "_" + name
		}
		if a.Kind == express.Explicit {
			kind = "attribute"
		}
		members = append(members, fmt.Sprintf("    %s %s %s;\n", kind, w.declare(a.Type), name))
	}
	w.line("\n  interface %s {\n%s  };", strings.TrimSuffix(idlType(w.schema.EntityName(e))+" : "+strings.Join(supertypes, ", "), " : "), strings.Join(members, ""))
}

// declare returns the name of a type, and writes its declaration first if it needs one.
func (w *idlWriter) declare(t *express.Type) string {
	switch {
	case t.Kind == express.TypeEntity:
		return idlType(w.schema.EntityName(t.Entity))
	case t.Kind.IsAggregate():
		element := w.declare(t.Element)
		name := element + "__" + strings.ToLower(t.Kind.String())
		if !w.written[name] {
			w.written[name] = true
			w.line("  typedef sequence<%s> %s;", element, name)
		}
		return name
	case t.Kind != express.TypeDefined:
		return cmp.Or(idlSimple[t.Kind], "any")
	}
	name, underlying := idlType(w.schema.TypeName(t.Defined)), t.Defined.Underlying
	if w.written[name] {
		return name
	}
	w.written[name] = true
	var items, cases []string
	switch underlying.Kind {
	case express.TypeEnumeration:
		for _, item := range append(slices.Clone(underlying.Items), "_unset") {
			items = append(items, name+"_"+item)
		}
		w.line("  enum %s { %s };", name, strings.Join(items, ", "))
	case express.TypeSelect:
		for i, choice := range underlying.Choices {
			items = append(items, name+"__"+choice.String())
			cases = append(cases, fmt.Sprintf("    case %s: %s c%d;\n", items[i], w.declare(choice), i+1))
		}
		if len(items) == 0 {
			w.line("  typedef any %s;", name)
		} else {
			w.line("  enum %s_select { %s };\n  union %[1]s switch (%[1]s_select) {\n%[3]s  };", name, strings.Join(items, ", "), strings.Join(cases, ""))
		}
	default:
		w.line("  typedef %s %s;", w.declare(underlying), name)
	}
	return name
}
