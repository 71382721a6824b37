package design

import (
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stepmesh/stepmesh/internal/corpus"
)

func define(text string) (*Object, error) {
	definition, err := ReadYAML(fstest.MapFS{"d.yaml": {Data: []byte(text)}}, "d.yaml", func(ref string) (string, error) { return ref, nil })
	if err != nil {
		return nil, err
	}
	object, _, err := definition.Apply(nil, nil)
	return object, err
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func example(name string) string { return string(must(os.ReadFile("examples/" + name + ".yaml"))) }

func TestIncrementalResultsEqualAFullRecomputation(t *testing.T) {
	random := rand.New(rand.NewPCG(10, 0))
	for _, name := range []string{"screwdriver", "bicycle", "lamp"} {
		object, kept := must(define(example(name))), 0
		for range 200 {
			before := object.Status()
			value := []string{"", "26", "steel", fmt.Sprint(random.Float64() / 2), fmt.Sprint(random.Float64() * 8)}[random.IntN(5)]
			setting := before.Fields[random.IntN(len(before.Fields))].Path + "=" + value
			if object.Set(setting) == nil {
				kept++
			} else if !reflect.DeepEqual(object.Status(), before) {
				t.Fatalf("%s: %s was refused, and changed something", name, setting)
			}
			afresh := must(must(Of(object.Design().Graph())).ForOwner().Instantiate(nil))
			if got, want := object.Status(), afresh.Status(); !reflect.DeepEqual(got, want) {
				t.Fatalf("%s after %s:\n got %+v\nwant %+v", name, setting, got, want)
			}
		}
		if kept < 50 {
			t.Errorf("%s kept only %d edits", name, kept)
		}
	}
}

func TestFaultyDefinitionsAreRefusedAtTheirLine(t *testing.T) {
	for body, want := range map[string]string{
		"attributes: {a: {formula: b + 1}, b: {formula: a}}":            "a cycle: a → b → a",
		"{attributes: {a: {min: 5}}, strong: {small: a < 5}}":           "no value of a can meet",
		"attributes: {a: {formula: c}}":                                 "has no attribute c",
		"attributes: {a: {unit: kg}, b: {unit: mm, formula: a}}":        "does not fit mm",
		"parts: {inner: p}":                                             "holds itself",
		"attributes: {a: {type: integer, default: 1.5}}":                "1.5",
		"{attributes: {a: real, b: {formula: a +}}, weak: {ok: a > b}}": "expected",
	} {
		if _, err := define("object: p\nprototypes:\n  p:\n    " + body); err == nil || !strings.HasPrefix(err.Error(), "d.yaml:4:") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", body, err)
		}
	}
}

func FuzzDefinition(f *testing.F) {
	f.Add(example("bicycle"))
	f.Add(example("lamp"))
	f.Fuzz(func(t *testing.T, text string) {
		if object, err := define(text); err == nil {
			if _, err := must(Of(object.Design().Graph())).Instantiate(nil); err != nil {
				t.Errorf("the stored design does not load: %v", err)
			}
		}
	})
}

func BenchmarkOneEditAmongAHundredThousandObjects(b *testing.B) {
	object := must(define(`
object: ship
prototypes:
  plate: {attributes: {area: {default: 1}, mass: {formula: 78 * area}}, weak: {liftable: mass < 500}}
  block: {parts: {plate: {count: 1000}}, attributes: {mass: {formula: SUM(plate.mass)}}}
  ship: {parts: {block: {count: 100}}, attributes: {mass: {formula: SUM(block.mass)}}, weak: {floats: mass < 8000000}}`))
	took := corpus.Median(101, func() {
		if err := object.Set(fmt.Sprintf("block_%d.plate_7.area=%g", rand.IntN(100)+1, rand.Float64())); err != nil {
			b.Fatal(err)
		}
	})
	load := corpus.Median(3, func() { must(object.Design().Instantiate(nil)) })
	corpus.Figure("one edit among 100,000 design objects", "under 10 ms", took < 10*time.Millisecond, "%v; loading the design first takes %v", took, load)
}
