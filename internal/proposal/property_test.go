package proposal_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/security/view"
)

// design is a random assembly. TOP holds two blocks and the assemblies A and B, each of which holds three.
type design struct {
	parts map[string]*brep.Part
}

// newDesign gives the parts of A, but for A0, sizes, places and texts that depend on the secret.
func newDesign(seed uint64, secret float64) design {
	random := rand.New(rand.NewPCG(seed, 7))
	d := design{parts: map[string]*brep.Part{}}
	add := func(parent *brep.Part, number string) *brep.Part {
		part := &brep.Part{Number: number, Name: "Part " + number}
		d.parts[number] = part
		for i := range 1 + random.IntN(2) {
			at := brep.At(float64(100*len(d.parts)), float64(50*i), float64(random.IntN(9))).Turned(float64(random.IntN(3)))
			if isSecret(number) {
				at = brep.At(secret, float64(50*i), float64(len(d.parts)))
			}
			parent.Components = append(parent.Components, brep.Component{Part: part, At: at})
		}
		return part
	}
	block := func(parent *brep.Part, number string) {
		part := add(parent, number)
		size := float64(3 * len(d.parts))
		part.Material, part.Color = "Steel", &brep.Color{R: float64(random.IntN(2)), G: 1}
		if isSecret(number) {
			size, part.Material, part.Description = size+secret, fmt.Sprint("Alloy ", secret), fmt.Sprint("Made at ", secret)
		}
		part.Solids = sample.Block(size, size+1, 2+random.Float64())
	}
	top := &brep.Part{Number: "TOP", Name: "Part TOP"}
	d.parts["TOP"] = top
	block(top, "T0")
	block(top, "T1")
	for _, number := range []string{"A", "B"} {
		assembly := add(top, number)
		for i := range 3 {
			block(assembly, fmt.Sprint(number, i))
		}
	}
	return d
}

func isSecret(number string) bool { return number == "A1" || number == "A2" }

func (d design) graph(unit brep.Unit) *graph.Graph { return d.parts["TOP"].Graph(unit) }

func (d design) drop(assembly, number string) {
	d.parts[assembly].Components = slices.DeleteFunc(d.parts[assembly].Components, func(c brep.Component) bool {
		return c.Part.Number == number
	})
}

var secretRules = []view.Rules{
	{HideParts: []string{"A1", "A2"}},
	{HideParts: []string{"A1", "A2"}, Level: product.LevelShape},
	{HideParts: []string{"A1", "A2"}, HideAttributes: []string{"product.description"}},
	{HideParts: []string{"A"}},
	{BlackBoxes: []string{"A"}},
	{Parts: []string{"B"}},
}

// partnersEdit is an edit, and the rows by which the owner's diff must show it, unless a note says that it was withheld.
type partnersEdit struct {
	apply func(d design)
	rows  []string
}

var partnersEdits = []partnersEdit{
	{func(d design) { d.parts["B0"].Solids = sample.Block(1, 2, 3) }, []string{"B0 shape"}},
	{func(d design) { d.parts["B1"].Name = "Renamed" }, []string{"B1 renamed name"}},
	{func(d design) { d.parts["B"].Components[0].At = brep.At(-7, 0, 0) }, []string{"B0 moved"}},
	{func(d design) { d.parts["B"].Solids = sample.Block(9, 1, 1) }, []string{"B shape"}},
	{func(d design) { d.parts["B1"].Color = &brep.Color{B: 1} }, []string{"B1 properties colour"}},
	{func(d design) { d.drop("B", "B2") }, []string{"B2 removed"}},
	{func(d design) {
		part := &brep.Part{Number: "NEW", Name: "New", Solids: sample.Block(70, 7, 1)}
		d.parts["B"].Components = append(d.parts["B"].Components, brep.Component{Part: part, At: brep.At(1, 1, 1)})
	}, []string{"NEW added"}},
	{func(d design) { d.parts["A"].Solids = sample.Block(8, 1, 1) }, []string{"A shape"}},
	{func(d design) { d.parts["A0"].Solids = sample.Block(2, 2, 40) }, []string{"A0 shape"}},
}

// partnersFile makes some edits, and writes the view in one of several ways. It returns the rows that they should give.
func partnersFile(t *testing.T, seed uint64, rules view.Rules) (file *graph.Graph, rows []string) {
	t.Helper()
	random, d := rand.New(rand.NewPCG(seed, 8)), newDesign(seed, 0)
	seesA := slices.Contains(rules.HideParts, "A1")
	for _, edit := range partnersEdits {
		if random.IntN(3) == 0 && (seesA || !strings.HasPrefix(edit.rows[0], "A")) {
			edit.apply(d)
			rows = append(rows, edit.rows...)
		}
	}
	file = checkOut(t, d.graph([]brep.Unit{brep.Millimetre, brep.Inch}[random.IntN(2)]), rules).seen
	if seesA && random.IntN(4) == 0 {
		file = checkOut(t, file, view.Rules{HideParts: []string{"A"}}).seen
		rows = slices.DeleteFunc(rows, func(row string) bool { return strings.HasPrefix(row, "A") })
		rows = append(rows, "A removed", "A0 removed")
	}
	if random.IntN(2) == 0 {
		file = sample.Rewrite(file, seed)
	}
	if random.IntN(2) == 0 {
		file = fromOtherSystem(file.WithHeader(part21.NewHeader("AP242_MANAGED_MODEL_BASED_3D_ENGINEERING_MIM_LF")))
	}
	return file, rows
}

func TestRandomProposalsArriveAndReachNothingHidden(t *testing.T) {
	for seed := range uint64(36) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			rules := secretRules[int(seed)%len(secretRules)]
			file, rows := partnersFile(t, seed, rules)
			var answers []string
			for _, secret := range []float64{17.31, 40.5} {
				c := checkOut(t, newDesign(seed, secret).graph(brep.Millimetre), rules)
				o := c.checkIn(file)
				answers = append(answers, fmt.Sprint(o.revised.Digest(), o.told, o.SpentID))
				wantArrived(t, c.whole, o, rows)
				wantMerged(t, c.whole, o, seed, secret)
			}
			wantEqual(t, "the answer in another world", answers[1], answers[0])
		})
	}
}

func wantArrived(t *testing.T, whole *graph.Graph, o outcome, rows []string) {
	t.Helper()
	var withheld []string
	for _, note := range o.Kept {
		if list, ok := strings.CutPrefix(note, "all of "); ok {
			withheld = strings.Split(list, ", ")
		}
	}
	rows = slices.DeleteFunc(slices.Clone(rows), func(row string) bool {
		number, change, _ := strings.Cut(row, " ")
		return change == "removed" && slices.Contains(withheld, number)
	})
	slices.Sort(rows)
	wantEqual(t, fmt.Sprintf("the changes, with the notes %q", o.Kept), diff(whole, o.Graph), strings.Join(rows, "; "))
	wantEqual(t, "dangling references", corpus.Dangling(o.Graph), 0)
	wantEqual(t, "all ids are spent", o.Graph.MaxID() <= o.SpentID, true)
}

// wantMerged merges the proposal after the owner has changed a hidden part.
func wantMerged(t *testing.T, whole *graph.Graph, o outcome, seed uint64, secret float64) {
	t.Helper()
	d := newDesign(seed, secret)
	d.parts["A1"].Solids = sample.Block(secret, 1, 99)
	ours := replication.Match(whole, d.graph(brep.Millimetre), o.SpentID)
	merged, conflicts := replication.Merge(whole, ours, o.Graph, nil, max(o.SpentID, ours.MaxID()))
	if merged == nil {
		t.Fatalf("the merge has the conflicts %v", conflicts)
	}
	wantEqual(t, "what the merge adds to the proposal", diff(o.Graph, merged), "A1 shape")
}

// scramble changes a few instances as no CAD system would: it points references at others of their type, or scales numbers.
func scramble(g *graph.Graph, random *rand.Rand) *graph.Graph {
	extents := g.Extents()
	anyOf := func(entity string) part21.Instance {
		indexes := g.OfType(func(name string) bool { return name == entity })
		return g.At(indexes[random.IntN(len(indexes))])
	}
	var put []part21.Instance
	for range 1 + random.IntN(3) {
		put = append(put, anyOf(extents[random.IntN(len(extents))].Type).MapLeaves(func(v part21.Value) part21.Value {
			if random.IntN(2) == 0 {
				return v
			}
			if target, ok := g.Follow(v); ok {
				return part21.Ref(anyOf(target.Type()).ID)
			}
			if x, _ := v.Float(); v.Kind() == part21.KindReal {
				return part21.Real(2*x + 1)
			}
			return v
		}))
	}
	return g.Edit(put, nil)
}

func TestRandomEditsOfInstancesReachNothingHidden(t *testing.T) {
	for i, rules := range secretRules {
		c := checkOut(t, newDesign(uint64(i), 17.31).graph(brep.Millimetre), rules)
		for seed := range uint64(25) {
			t.Run(fmt.Sprint(rules.Flags(), " seed ", seed), func(t *testing.T) {
				o, err := c.try(scramble(c.seen, rand.New(rand.NewPCG(seed, uint64(i)))))
				if err != nil {
					return
				}
				for row := range strings.SplitSeq(diff(c.whole, o.Graph), "; ") {
					if number, _, _ := strings.Cut(row, " "); number != "" && len(product.Of(c.seen).Find(number)) == 0 {
						t.Errorf("a hidden part changed: %s", row)
					}
				}
				wantEqual(t, "dangling references", corpus.Dangling(o.Graph), 0)
				later := fmt.Sprint(checkOut(t, o.Graph, rules).seen.Instances())
				wantEqual(t, "a later view has the secret", strings.Contains(later, "17.31"), false)
			})
		}
	}
}
