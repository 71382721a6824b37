package read

import (
	"cmp"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

const (
	maxBOMLines = 2_000_000
	maxBOMDepth = 1000
)

// bomNode is a product. Products form a graph with no circles, which a tree repeats and a flat list does not.
type bomNode struct {
	line     api.BOMLine
	edges    []bomEdge
	treeSize float64
	open     bool          // it is being built
	below    []api.BOMLine // its tree, once that is made
}

type bomEdge struct {
	to       *bomNode
	quantity float64
	unit     string
	names    []string // of the occurrences
}

// line returns the line for an edge. The name of a part's only body stands in for those of its occurrences.
func (e bomEdge) line() api.BOMLine {
	line := e.to.line
	line.Quantity, line.Unit, line.Occurrences = e.quantity, e.unit, e.names
	if len(e.names) > 0 && len(line.Bodies) == 1 {
		line.Bodies = nil
	}
	return line
}

// PartKey tells a part from those of other models, and of other sizes of a catalogue's family.
type PartKey struct {
	api.Source
	Size string
	ID   part21.ID
}

type bomBuilder struct {
	linked map[string]*outline.Reached[outline.Linked] // nil unless deep
	nodes  map[PartKey]*bomNode
	order  []*bomNode // parts before their assemblies
	first  []*bomNode // as a reader of the tree meets them
	gaps   []api.Gap
	depth  int
	err    error

	ambiguous map[*outline.Outline][]bool
	entered   map[api.Source]bool
}

func (n *bomNode) attach(edge bomEdge) {
	if edge.to.open {
		n.line.Gap = api.GapCycle
		return
	}
	n.edges, n.treeSize = append(n.edges, edge), n.treeSize+1+edge.to.treeSize
}

// enter puts the roots of a model under a node.
func (b *bomBuilder) enter(n *bomNode, model outline.Linked, size []string) {
	if b.ambiguous[model.Outline] == nil {
		b.ambiguous[model.Outline] = model.Outline.Ambiguous()
	}
	for _, root := range model.Outline.Roots {
		n.attach(bomEdge{to: b.node(model, api.LinkKey(api.LinkTarget{Size: size}), root), quantity: 1})
	}
	if b.linked != nil && !b.entered[model.Source] {
		b.entered[model.Source] = true
		b.noteGone(model)
	}
}

// noteGone adds a gap for each link whose part is gone, and marks the nearest assembly that held it, or else a root.
func (b *bomBuilder) noteGone(model outline.Linked) {
	for _, link := range model.Gone {
		b.gaps = append(b.gaps, api.Gap{Owner: model.Owner, Reason: api.GapGone, Detail: link.Describe(model.Source)})
		holders := slices.Clone(link.Above)
		for _, root := range model.Outline.Roots {
			holders = append(holders, model.Outline.Parts[root].ID)
		}
		for _, id := range holders {
			if n := b.nodes[PartKey{Source: model.Source, ID: id}]; n != nil {
				n.line.Gap = cmp.Or(n.line.Gap, api.GapGone)
				break
			}
		}
	}
}

func (b *bomBuilder) node(model outline.Linked, size string, place int) *bomNode {
	part := model.Outline.Parts[place]
	key := PartKey{model.Source, size, part.ID}
	if n := b.nodes[key]; n != nil {
		return n
	}
	n := &bomNode{
		open: true,
		line: api.BOMLine{
			Part: part.Number, Name: part.Name, Owner: model.Owner, Model: model.Model, Version: model.Version, ID: part.ID,
			Revision: part.Revision, Material: part.Material, Product: part.Product,
			Ambiguous: b.ambiguous[model.Outline][place], Bodies: part.Bodies,
		},
	}
	b.nodes[key], b.first = n, append(b.first, n)
	b.depth++
	if b.depth > maxBOMDepth {
		b.err = fault.Limit.Errorf("the assembly is more than %d levels deep", maxBOMDepth)
		return n
	}
	link := slices.IndexFunc(model.Links, func(l outline.PartLink) bool { return l.ID == part.ID })
	if link >= 0 {
		n.line.Link = api.LinkKey(model.Links[link].LinkTarget)
	}
	if link >= 0 && b.linked != nil {
		b.follow(n, model.Links[link].LinkTarget)
	} else {
		for _, line := range part.Lines {
			n.attach(bomEdge{b.node(model, size, line.Part), line.Quantity, line.Unit, line.Occurrences})
		}
	}
	if n.line.Gap == api.GapCycle {
		b.gaps = append(b.gaps, api.Gap{Owner: model.Owner, Reason: api.GapCycle, Detail: part.Label() + " leads back to a part above it"})
	}
	b.depth--
	n.open, b.order = false, append(b.order, n)
	return n
}

func (b *bomBuilder) follow(n *bomNode, link api.LinkTarget) {
	target := b.linked[api.LinkKey(link)]
	r, _ := api.ParseRef(link.Ref)
	if target.Err != nil {
		n.line.Gap, b.gaps = api.GapReason(target.Err), append(b.gaps, api.NewGap(r.Owner, target.Err))
		return
	}
	if target.Model.Stale {
		n.line.Gap, b.gaps = api.GapUnreachable, append(b.gaps, api.Gap{
			Owner: r.Owner, Reason: api.GapUnreachable, Detail: "a pulled copy of " + r.Model + " answered",
		})
	}
	b.enter(n, target.Model, link.Size)
}

// tree returns the lines below a product. All its uses share them, so they take no more memory than a flat list.
func (n *bomNode) tree() []api.BOMLine {
	if n.below == nil {
		n.below = make([]api.BOMLine, len(n.edges))
		for i, edge := range n.edges {
			n.below[i] = edge.line()
			n.below[i].Children = edge.to.tree()
		}
	}
	return n.below
}

// flatten keeps amounts in different units on lines of their own.
func (b *bomBuilder) flatten(all *bomNode) []api.BOMLine {
	totals := map[*bomNode][]bomEdge{all: {{quantity: 1}}}
	for _, n := range slices.Backward(append(b.order, all)) {
		for _, edge := range n.edges {
			i := slices.IndexFunc(totals[edge.to], func(total bomEdge) bool { return total.unit == edge.unit })
			if i < 0 {
				i, totals[edge.to] = len(totals[edge.to]), append(totals[edge.to], bomEdge{to: edge.to, unit: edge.unit})
			}
			totals[edge.to][i].names = append(totals[edge.to][i].names, edge.names...)
			for _, of := range totals[n] {
				totals[edge.to][i].quantity += of.quantity * edge.quantity
			}
		}
	}
	lines := []api.BOMLine{}
	for _, n := range b.first {
		for _, total := range totals[n] {
			total.names = outline.Distinct(total.names)
			lines = append(lines, total.line())
		}
	}
	return lines
}

// BOM returns the bill of materials of a version. With linked, which may be nil, it follows the links.
func BOM(top outline.Linked, linked map[string]*outline.Reached[outline.Linked], flat bool) (api.BOMResult, error) {
	b := &bomBuilder{
		linked: linked, nodes: map[PartKey]*bomNode{}, gaps: []api.Gap{},
		ambiguous: map[*outline.Outline][]bool{}, entered: map[api.Source]bool{},
	}
	all := &bomNode{}
	b.enter(all, top, nil)
	result := api.BOMResult{Source: top.Source, Gaps: b.gaps}
	switch {
	case b.err != nil:
		return result, b.err
	case flat:
		result.Lines = b.flatten(all)
	case all.treeSize > maxBOMLines:
		return result, fault.Limit.Errorf("the tree has more than %d lines: ask for --flat", maxBOMLines)
	default:
		result.Lines = all.tree()
	}
	return result, nil
}
