package dictionary

import (
	"os"
	"slices"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/sdai/express"
)

func TestForChoosesByFileSchema(t *testing.T) {
	for _, test := range []struct {
		schemas []string
		want    *express.Schema
	}{
		{[]string{"AUTOMOTIVE_DESIGN { 1 0 10303 214 1 1 1 1 }"}, Builtin()},
		{[]string{"AUTOMOTIVE_DESIGN_CC2"}, Builtin()},
		{[]string{" ap242_managed_model_based_3d_engineering_mim_lf.{1 0 10303 442 1 1 4 }"}, Builtin()},
		{[]string{"CONFIGURATION_CONTROL_3D_DESIGN_ED2_MIM_LF"}, Builtin()},
		{[]string{"other", "CONFIG_CONTROL_DESIGN {1}", "SHAPE_APPEARANCE_LAYER_MIM"}, ap203e1()},
		{[]string{"IFC4"}, nil},
		{[]string{"AP239_PRODUCT_LIFE_CYCLE_SUPPORT_ARM_LF"}, nil},
		{[]string{""}, nil},
		{nil, nil},
	} {
		if For(test.schemas...) != test.want {
			t.Errorf("For(%q) is the wrong dictionary", test.schemas)
		}
	}
}

func TestCompilesWithoutWarnings(t *testing.T) {
	for _, schema := range []*express.Schema{Builtin(), ap203e1()} {
		if len(schema.Warnings) > 0 {
			t.Error(schema.Warnings)
		}
	}
}

func TestAgreesWithTheLongForms(t *testing.T) {
	names := []string{"ap203", "ap214e3", "ap203e2", "ap242"}
	if testing.Short() {
		names = names[:1]
	}
	for _, name := range names {
		t.Run(name, func(t *testing.T) {
			text, err := os.ReadFile(corpus.Path(t, "corpus/schemas/"+name+".exp"))
			if err != nil {
				t.Fatal(err)
			}
			schemas, err := express.Compile(express.Source{Name: name, Text: string(text)})
			if err != nil {
				t.Fatal(err)
			}
			long, ours, shared := schemas[0], For(schemas[0].Name), 0
			for _, e := range long.Entities {
				if ours.Entity(e.Name) != nil {
					shared++
					compareLayouts(t, ours, long, e)
				}
			}
			t.Logf("the dictionary has %d of %d entities", shared, len(long.Entities))
			if shared < len(long.Entities)/2 {
				t.Error("the dictionary has too few of them")
			}
		})
	}
}

func compareLayouts(t *testing.T, ours, long *express.Schema, e *express.Entity) {
	got, want := ours.Layout(e.Name), long.Layout(e.Name)
	for _, supertype := range want.Entities {
		if !got.IsA(supertype.Name) {
			t.Errorf("%s is not a %s", e.Name, supertype.Name)
		}
	}
	if len(got.Fields) != len(want.Fields) {
		t.Errorf("%s has %d attributes, want %d", e.Name, len(got.Fields), len(want.Fields))
		return
	}
	for i, w := range want.Fields {
		switch g := got.Fields[i]; {
		case g.Attribute.String() != w.Attribute.String():
			t.Errorf("attribute %d of %s is %s, want %s", i, e.Name, g.Attribute, w.Attribute)
		case w.Derived && !g.Derived:
			t.Errorf("%s does not derive %s", e.Name, g.Name)
		case w.Optional && !g.Optional:
			t.Errorf("%s.%s is not optional", e.Name, g.Name)
		case !w.Derived && !admits(ours, g.Type, w.Type):
			t.Errorf("%s.%s is %s, which does not admit %s", e.Name, g.Name, g.Type, w.Type)
		}
	}
}

// admits reports whether every value of a long form's type is one of ours. Entities that we lack do not count.
func admits(ours *express.Schema, got, want *express.Type) bool {
	g, w := got.Base(), want.Base()
	switch {
	case w.Kind == express.TypeSelect:
		return !slices.ContainsFunc(w.Branches(), func(b *express.Type) bool { return !admits(ours, got, b) })
	case w.Kind == express.TypeEntity && ours.Entity(w.Entity.Name) == nil:
		return true
	case g.Kind == express.TypeSelect:
		return slices.ContainsFunc(g.Branches(), func(b *express.Type) bool {
			return admits(ours, b, want) && (w.Kind == express.TypeEntity || b.String() == want.String())
		})
	case w.Kind == express.TypeEntity:
		return g.Kind == express.TypeGenericEntity || g.Kind == w.Kind && ours.Entity(w.Entity.Name).IsA(g.Entity)
	case w.Kind == express.TypeEnumeration:
		return !slices.ContainsFunc(w.Items, func(item string) bool { return !slices.Contains(g.Items, item) })
	case w.Kind.IsAggregate():
		lower := !w.Lower.Known || g.Lower.Value <= w.Lower.Value
		upper := !g.Upper.Known || w.Upper.Known && g.Upper.Value >= w.Upper.Value
		return g.Kind.IsAggregate() && lower && upper && admits(ours, g.Element, w.Element)
	}
	return g.Kind == w.Kind || g.Kind == express.TypeNumber && (w.Kind == express.TypeReal || w.Kind == express.TypeInteger) ||
		g.Kind == express.TypeLogical && w.Kind == express.TypeBoolean
}

func BenchmarkCompile(b *testing.B) {
	for b.Loop() {
		compile("current")
	}
}
