package ledger

import (
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/schemas/dictionary"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// values are the hashes of hidden values. A text is known anywhere. Numbers mean nothing by themselves, so they are known
// only in an instance of the same type, which is what the map holds.
type values map[uint64]string

const (
	shortestText = 3
	// shortestFact keeps out the words that the properties of many parts share.
	shortestFact = 12
	// fewestDigits makes it unlikely that another number is equal by chance.
	fewestDigits = 4
)

func hashText(text string) uint64 {
	return xxhash.Sum64String(strings.ToLower(strings.TrimSpace(text)))
}

func hashNumber(typeName string, x float64) uint64 {
	return xxhash.Sum64String(typeName + " " + strconv.FormatFloat(x, 'e', 8, 64))
}

// hashContent is equal for instances that differ only in what they refer to.
func hashContent(in part21.Instance) uint64 {
	return xxhash.Sum64String(in.Type() + in.MapRefs(func(part21.ID) part21.ID { return 1 }).Encoded())
}

func (v values) has(hash uint64) bool {
	_, found := v[hash]
	return found
}

func (v values) addText(text string) {
	if len(strings.TrimSpace(text)) >= shortestText && outline.IsDistinctive(text) {
		v[hashText(text)] = ""
	}
}

func (v values) addLeaf(typeName string, leaf part21.Value) {
	if leaf.Kind() == part21.KindString {
		v.addText(leaf.Text())
	} else if x, isNumber := leaf.Float(); isNumber && significantDigits(x) >= fewestDigits {
		v[hashNumber(typeName, x)] = typeName
	}
}

func significantDigits(x float64) int {
	mantissa, _, _ := strings.Cut(strconv.FormatFloat(x, 'e', 8, 64), "e")
	return len(strings.Trim(strings.Replace(mantissa, ".", "", 1), "-0"))
}

// addPart adds what names a part, and its notes. That another part has the same material or colour tells nothing of it.
func (v values) addPart(structure *product.Structure, part *product.Part) {
	v.addText(part.Number)
	v.addText(part.Name)
	for _, fact := range structure.Facts(part) {
		if text := fact.Value.Text(); fact.Name == "description" && len(text) >= shortestFact {
			v.addText(text)
		}
	}
	for _, property := range structure.Properties(part) {
		if text := property.Value.Text(); property.Name != "material" && len(text) >= shortestFact {
			v.addText(text)
		}
	}
}

// addInstance adds the values of an instance that a rule names. Its numbers count only if others of its type can be shown.
// All its values together count too, but for the bare numbers that a condition finds: a price of 12 is not a length of 12.
func (v values) addInstance(g *graph.Graph, in part21.Instance, r rule) {
	label, stated, withNumbers := labelOf(g, in), false, r.remembersInstances()
	for leaf := range in.Leaves() {
		_, isNumber := leaf.Float()
		isText := leaf.Kind() == part21.KindString && leaf.Text() != "" && leaf != label
		stated = stated || isText || isNumber && r.kind == hideID
		if isText || isNumber && withNumbers {
			v.addLeaf(in.Type(), leaf)
		}
	}
	if stated && withNumbers {
		v[hashContent(in)] = in.Type()
	}
}

// labelOf returns the text that only says what kind of value an instance holds, such as 'note', or an exporter's counter.
func labelOf(g *graph.Graph, in part21.Instance) part21.Value {
	schema := dictionary.For(g.Header().Schemas()...)
	if schema == nil {
		return part21.Value{}
	}
	layout := schema.Layout(in.Type())
	if field := layout.Field("name"); field != nil &&
		slices.ContainsFunc([]string{"representation_item", "representation", "property_definition"}, layout.IsA) {
		return field.Value(in)
	}
	return part21.Value{}
}

// addStated adds what an instance states, if it is the value of a property or a note.
func (v values) addStated(in part21.Instance) {
	if in.Type() == "DESCRIPTIVE_REPRESENTATION_ITEM" || in.Type() == "TEXT_LITERAL" {
		v.addText(in.Param(1).Text())
	}
	if strings.Contains(in.Type(), "MEASURE_REPRESENTATION_ITEM") {
		v[hashContent(in)] = in.Type()
	}
}

// addBlanked adds the values that an instance has, and its view lacks.
func (v values) addBlanked(whole, seen part21.Instance) {
	shown := slices.Collect(seen.Leaves())
	for leaf := range whole.Leaves() {
		if !slices.Contains(shown, leaf) {
			v.addLeaf(whole.Type(), leaf)
		}
	}
}

// in yields each value that a graph holds, with the id of an instance that holds it.
func (v values) in(g *graph.Graph) iter.Seq2[uint64, part21.ID] {
	return func(yield func(uint64, part21.ID) bool) {
		if len(v) == 0 {
			return
		}
		types := map[string]bool{}
		for _, typeName := range v {
			types[typeName] = true
		}
		var hashes []uint64
		for _, in := range g.Instances() {
			hashes = appendHashes(hashes[:0], in, types[in.Type()])
			for _, hash := range hashes {
				if v.has(hash) && !yield(hash, in.ID) {
					return
				}
			}
		}
	}
}

func appendHashes(hashes []uint64, in part21.Instance, withNumbers bool) []uint64 {
	if withNumbers {
		hashes = append(hashes, hashContent(in))
	}
	for leaf := range in.Leaves() {
		if leaf.Kind() == part21.KindString && len(leaf.Text()) >= shortestText {
			hashes = append(hashes, hashText(leaf.Text()))
		} else if x, isNumber := leaf.Float(); isNumber && withNumbers {
			hashes = append(hashes, hashNumber(in.Type(), x))
		}
	}
	return hashes
}

func (v values) dropThoseIn(g *graph.Graph) {
	for hash := range v.in(g) {
		delete(v, hash)
	}
}
