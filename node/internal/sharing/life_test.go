package sharing_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/shapes"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

var lives = flag.Int("lives", 12, "how many random lives of a design to play")

// mark is what gives a part away: its number, or its length.
type mark struct {
	number string
	length float64
}

func (m mark) isIn(g *graph.Graph) bool {
	if m.length > 0 {
		return hasLength(g, m.length)
	}
	return slices.ContainsFunc(g.Instances(), func(in part21.Instance) bool { return strings.Contains(in.Encoded(), m.number) })
}

// life plays a design's life at the owner, and works out by itself what the partner must not know.
type life struct {
	shared
	seed   uint64
	random *rand.Rand
	terms  api.Terms
	unit   brep.Unit

	design   *thing
	versions map[int]*thing // those of main
	dropped  []*thing
	counter  int
	story    []string

	secrets map[mark]map[string]bool // with the rules that hid each
	public  map[mark]bool
	marks   map[mark]bool // all that there ever were
	read    map[graph.Hash]bool
	tally   map[string]int
}

func TestNothingHiddenReachesThePartnerInAnyLifeOfADesign(t *testing.T) {
	testkit.Slow(t)
	for _, gateAlone := range []bool{false, true} {
		t.Run(fmt.Sprint("gate alone ", gateAlone), func(t *testing.T) {
			t.Parallel()
			acme, beta := testnode.Pair(t)
			if gateAlone {
				acme.Sharing.LeaveItToTheGate()
			}
			tally := map[string]int{}
			for seed := range uint64(*lives) {
				l := newLife(shared{t, acme, beta}, seed, tally)
				for range 25 {
					l.step()
				}
				acme.RemoveRef("m")
			}
			t.Log(tally)
			for _, outcome := range []string{"served", "held", "secrets", "check-ins"} {
				if tally[outcome] == 0 {
					t.Errorf("the lives test nothing, since they had no %s", outcome)
				}
			}
		})
	}
}

func newLife(s shared, seed uint64, tally map[string]int) *life {
	l := &life{
		shared: s, seed: seed, random: rand.New(rand.NewPCG(seed, 17)), versions: map[int]*thing{}, tally: tally,
		secrets: map[mark]map[string]bool{}, public: map[mark]bool{}, marks: map[mark]bool{}, read: map[graph.Hash]bool{},
	}
	drive := assembly(l.newNumber(), l.newBlock(), assembly(l.newNumber(), l.newBlock(), l.newBlock()))
	body := assembly(l.newNumber(), block("FRAME", l.newLength()), l.newBlock(), l.newBlock(), drive)
	l.design = assembly("TOP", body, l.newBlock())
	l.terms = api.Terms{Write: true, History: l.random.IntN(3) == 0, ReleasedOnly: l.random.IntN(5) == 0}
	switch seed % 4 {
	case 0:
		l.terms.HideParts = []string{drive.number}
	case 1:
		l.terms.BlackBoxes = []string{drive.number}
	case 2:
		l.terms.HideParts, l.terms.BlackBoxes = []string{body.children[1].number}, []string{drive.children[1].number}
	case 3:
		l.terms.Parts, l.terms.HideParts = []string{body.number}, []string{drive.children[0].number}
	}
	l.tell("seed %d: %v", seed, l.terms.Flags())
	l.save()
	l.regrant(l.terms)
	l.check()
	return l
}

func (l *life) tell(format string, args ...any) {
	l.story = append(l.story, fmt.Sprintf(format, args...))
}

func (l *life) newNumber() string {
	l.counter++
	return fmt.Sprintf("N-%d-%03d", l.seed, l.counter)
}

func (l *life) newLength() float64 {
	l.counter++
	return 10.137 + 3*float64(l.counter)
}

func (l *life) newBlock() *thing { return block(l.newNumber(), l.newLength()) }

// pick returns a thing that passes a test, or nil. The top, the frame and the assembly that holds it stay as they are.
func (l *life) pick(test func(*thing) bool) *thing {
	things := slices.DeleteFunc(l.design.all()[3:], func(t *thing) bool { return !test(t) })
	if len(things) == 0 {
		return nil
	}
	return things[l.random.IntN(len(things))]
}

func anything(*thing) bool     { return true }
func isBlock(t *thing) bool    { return t.length > 0 }
func isAssembly(t *thing) bool { return t.length == 0 }
func (l *life) frame() *thing  { return l.design.children[0].children[0] }

func (l *life) putSomewhere(t *thing) {
	homes := slices.DeleteFunc(l.design.all(), isBlock)
	home := homes[l.random.IntN(len(homes))]
	home.children = append(home.children, t)
	l.tell("  %s goes into %s", t.number, home.number)
}

// inherit makes a new mark as secret as the shape of its part is.
func (l *life) inherit(m mark, from *thing) {
	if rules := l.secrets[mark{length: from.length}]; len(rules) > 0 {
		l.secrets[m] = maps.Clone(rules)
	}
}

func (l *life) renumber(t *thing) {
	number := l.newNumber()
	l.tell("  %s becomes %s", t.number, number)
	l.inherit(mark{number: number}, t)
	t.number = number
}

func (l *life) resize(t *thing) {
	length := l.newLength()
	l.tell("  %s goes from %g to %g", t.number, t.length, length)
	l.inherit(mark{length: length}, t)
	t.length = length
}

// edit changes the design for one export. A part that changes its shape keeps its number, or nothing would tell who it is.
func (l *life) edit() {
	if t := l.pick(isBlock); t != nil && l.random.IntN(4) == 0 {
		l.resize(t)
		return
	}
	for range 1 + l.random.IntN(2) {
		l.rearrange()
	}
}

func (l *life) rearrange() {
	t, other := l.pick(anything), l.pick(anything)
	switch choice := l.random.IntN(9); {
	case choice == 0 || t == nil:
		l.putSomewhere(l.newBlock())
	case choice == 1:
		l.renumber(t)
	case choice == 2:
		t.name = "Name " + l.newNumber()
	case choice == 3:
		l.tell("  %s and %s swap numbers", t.number, other.number)
		t.number, other.number = other.number, t.number
	case choice == 4:
		l.design.take(t)
		l.putSomewhere(t)
	case choice == 5:
		l.dissolve()
	case choice == 6:
		l.tell("  %s is dropped", t.number)
		l.design.take(t)
		l.dropped = append(l.dropped, t)
	case choice == 7:
		l.bringBack()
	default:
		l.unit = []brep.Unit{brep.Millimetre, brep.Inch}[l.random.IntN(2)]
	}
}

func (l *life) dissolve() {
	if t := l.pick(isAssembly); t != nil {
		l.tell("  %s is dissolved", t.number)
		parent := l.design.parentOf(t)
		l.design.take(t)
		parent.children = append(parent.children, t.children...)
	}
}

func (l *life) bringBack() {
	if len(l.dropped) == 0 {
		return
	}
	t := l.dropped[0]
	l.dropped = l.dropped[1:]
	for _, below := range t.all() {
		l.renumber(below)
	}
	l.putSomewhere(t)
}

// noteSecrets marks all that the rules hide in the design as it is, unless the partner has rightly seen it.
func (l *life) noteSecrets() {
	var visit func(t *thing, rules []string, selected bool)
	visit = func(t *thing, rules []string, selected bool) {
		if slices.Contains(l.terms.HideParts, t.number) {
			rules = append(slices.Clip(rules), "hide "+t.number)
		}
		selected = selected || len(l.terms.Parts) == 0 || slices.Contains(l.terms.Parts, t.number)
		hiding := rules
		if !selected {
			hiding = append(slices.Clip(rules), "part")
		}
		l.hide(mark{number: t.number}, hiding)
		if slices.Contains(l.terms.BlackBoxes, t.number) {
			rules, hiding = append(slices.Clip(rules), "box "+t.number), append(slices.Clip(hiding), "box "+t.number)
		}
		l.hide(mark{length: t.length}, hiding)
		for _, child := range t.children {
			visit(child, rules, selected)
		}
	}
	visit(l.design, nil, false)
}

func (l *life) hide(m mark, rules []string) {
	if m == (mark{}) {
		return
	}
	l.marks[m] = true
	for _, rule := range rules {
		if l.secrets[m] == nil && !l.public[m] {
			l.secrets[m] = map[string]bool{}
		}
		if !l.public[m] {
			l.secrets[m][rule] = true
		}
	}
}

func (l *life) export() *graph.Graph {
	return sample.Rewrite(l.design.graph(l.unit), l.random.Uint64())
}

func (l *life) save() {
	l.commit("", l.export())
	l.noteSecrets()
	l.noteHead()
}

func (l *life) noteHead() {
	l.versions[l.acme.HeadOf("m")] = l.design.clone()
	l.tell("main is at %d", l.acme.HeadOf("m"))
}

func (l *life) someVersion() int {
	numbers := slices.Sorted(maps.Keys(l.versions))
	return numbers[l.random.IntN(len(numbers))]
}

func (l *life) step() {
	steps := []func(){
		l.revise, l.revise, l.revise, l.revise, l.revise, l.branchAndMerge, l.goBack, l.releaseHead, l.remove, l.grantAgain,
		l.checkIn, l.approveOrNot,
	}
	steps[l.random.IntN(len(steps))]()
	l.check()
}

func (l *life) revise() {
	l.edit()
	l.resize(l.frame())
	l.save()
}

func (l *life) branchAndMerge() {
	branch := "b" + l.newNumber()
	for range 2 {
		l.edit()
		l.commit(branch, l.export())
		l.noteSecretShapesOnABranch()
	}
	l.tell("merge %s", branch)
	l.merge(api.MergeRequest{Branch: branch})
	l.noteSecrets()
	l.noteHead()
}

// noteSecretShapesOnABranch leaves out the numbers, since a part that the partner sees on main is not hidden by a branch.
func (l *life) noteSecretShapesOnABranch() {
	before := maps.Clone(l.secrets)
	l.noteSecrets()
	maps.DeleteFunc(l.secrets, func(m mark, _ map[string]bool) bool { return m.number != "" && before[m] == nil })
}

func (l *life) goBack() {
	number := l.someVersion()
	l.tell("revert to %d", number)
	l.revert(fmt.Sprint("m@", number))
	l.design, l.dropped = l.versions[number].clone(), nil
	l.noteSecrets()
	l.noteHead()
}

func (l *life) releaseHead() {
	l.tell("release")
	l.release("m", "R"+l.newNumber()[2:])
}

func (l *life) remove() {
	number := l.someVersion()
	if l.random.IntN(2) == 0 {
		number = l.acme.HeadOf("m")
	}
	if len(l.versions) == 1 {
		return
	}
	if _, err := l.acme.Models.Remove(l.t.Context(), testnode.PlainCall(), api.Reference{Ref: fmt.Sprint("m@", number)}); err != nil {
		testnode.WantEqual(l.t, "the refusal is for a release", strings.Contains(err.Error(), "frozen"), true)
		return
	}
	l.tell("remove %d", number)
	delete(l.versions, number)
	l.design, l.dropped = l.versions[l.acme.HeadOf("m")].clone(), nil
	l.noteSecrets()
}

func (l *life) grantAgain() {
	switch t := l.pick(anything); l.random.IntN(5) {
	case 0:
		l.terms.Expires = fmt.Sprint(1+l.random.IntN(99), "d")
	case 1:
		l.terms.History = !l.terms.History
	case 2:
		l.terms.NewParts = []api.NewParts{api.ShareNewParts, api.HoldNewParts}[l.random.IntN(2)]
	case 3:
		if t != nil && !slices.Contains(l.terms.HideParts, t.number) {
			l.terms.HideParts = append(l.terms.HideParts, t.number)
		}
	case 4:
		if last := len(l.terms.HideParts) - 1; last > 0 {
			for _, rules := range l.secrets {
				delete(rules, "hide "+l.terms.HideParts[last])
			}
			l.terms.HideParts = l.terms.HideParts[:last]
		}
	}
	l.tell("grant %v", l.terms.Flags())
	l.regrant(l.terms)
	l.noteSecrets()
}

// checkIn renames the frame in a file that the partner's CAD has rewritten.
func (l *life) checkIn() {
	if l.terms.ReleasedOnly || l.heldBack() != "" || len(l.history()) == 0 {
		return
	}
	seen := l.seen("m")
	frames := product.Of(seen.Graph()).Find("FRAME")
	if len(frames) == 0 || seen.Version.Number != l.acme.HeadOf("m") {
		return
	}
	name := "Frame " + l.newNumber()
	in, _ := seen.Graph().Get(frames[0].ID)
	edited := seen.Graph().Edit([]part21.Instance{in.WithParam(0, 1, part21.String(name))}, nil)
	file, before := sample.Rewrite(edited, l.random.Uint64()), l.shapesAtTheOwner()
	made, err := l.propose("m", name+fmt.Sprint(l.acme.HeadOf("m")), replication.Match(seen.Graph(), file, 0))
	testkit.Check(l.t, err)
	l.tell("check in, and merge")
	l.merge(api.MergeRequest{Branch: made.Branch})
	testnode.WantEqual(l.t, "the shapes after a check-in", l.shapesAtTheOwner(), before)
	l.frame().name = name
	l.tally["check-ins"]++
	l.noteHead()
}

// shapesAtTheOwner describes each part of main by its size, and where it stands.
func (l *life) shapesAtTheOwner() map[string]string {
	s, err := l.acme.Models.OwnSnapshot(l.t.Context(), "m")
	testkit.Check(l.t, err)
	all := map[string]string{}
	for _, part := range product.Of(s.Graph()).Parts {
		all[part.Number] += fmt.Sprintf("%.4f", shapes.Of(s.Graph()).Form(part).Measure().Size())
		for i, at := range shapes.Of(s.Graph()).Placements(part) {
			all[part.Children[i].Child.Number+" in "+part.Number] = fmt.Sprintf("%.4f", 1+at.Origin()[2])
		}
	}
	return all
}

func (l *life) approveOrNot() {
	if l.heldBack() == "" {
		return
	}
	l.tell("approve")
	l.mustApprove(api.ApproveRequest{})
	g := l.seen("m").Graph()
	maps.DeleteFunc(l.secrets, func(m mark, _ map[string]bool) bool { return m.isIn(g) })
}

// check reads all that the partner can, and takes what it finds there as public from then on.
func (l *life) check() {
	l.t.Helper()
	events, err := json.Marshal(l.logged())
	testkit.Check(l.t, err)
	var views []*graph.Graph
	for _, number := range l.history() {
		if view := l.seen(fmt.Sprint("m@", number)); !l.read[view.Version.Graph] {
			l.read[view.Version.Graph], views = true, append(views, view.Graph())
		}
	}
	for m := range l.marks {
		if l.public[m] || !slices.ContainsFunc(views, m.isIn) && (m.number == "" || !strings.Contains(string(events), `"`+m.number+`"`)) {
			continue
		}
		if len(l.secrets[m]) > 0 {
			l.t.Fatalf("the partner knows %v, which %v hid, after\n%s", m, l.secrets[m], strings.Join(l.story, "\n"))
		}
		l.public[m] = true
	}
	l.tally["secrets"] += len(l.secrets)
	if l.heldBack() != "" {
		l.tally["held"]++
		return
	}
	l.tally["served"]++
	if !l.terms.ReleasedOnly && !hasLength(l.seen("m").Graph(), l.frame().length) {
		l.t.Fatalf("nothing is held back, but the partner lacks the current frame, after\n%s", strings.Join(l.story, "\n"))
	}
}
