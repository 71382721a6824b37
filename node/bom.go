package node

import (
	"context"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// BOM returns the bill of materials of a version.
var BOM = define(spec{name: "bom", route: "GET /bom", summary: "Read a bill of materials", role: reader}, (*call).bom)

// BOMRequest is the request of BOM.
type BOMRequest struct {
	Target
	Deep      bool `json:"deep,omitempty" doc:"follow links into other models"`
	Flat      bool `json:"flat,omitempty" doc:"every product once, with its total quantity"`
	TimeoutMS int  `json:"timeout_ms,omitempty"`
}

// BOMLine is a part in its assembly. Under a linked part stand the roots of the model that it links to.
type BOMLine struct {
	Part     string    `json:"part"`
	Name     string    `json:"name"`
	Quantity float64   `json:"quantity" doc:"in one of its assembly, or in a flat list in all"`
	Unit     string    `json:"unit,omitempty" doc:"absent for pieces"`
	Owner    string    `json:"owner"`
	Model    string    `json:"model"`
	Version  int       `json:"version"`
	ID       part21.ID `json:"id"`
	Link     string    `json:"link,omitempty"`
	Gap      string    `json:"gap,omitempty" enum:"denied,unreachable,cycle" doc:"why what is below it is missing or old"`
	Children []BOMLine `json:"children,omitzero"`
}

// BOMResult is the result of BOM.
type BOMResult struct {
	Source
	Lines []BOMLine `json:"lines"`
	Gaps  []Gap     `json:"gaps"`
}

const (
	maxBOMLines = 2_000_000
	maxBOMDepth = 1000
)

// bomNode is a product. Products form a graph with no circles, which a tree repeats and a flat list does not.
type bomNode struct {
	line     BOMLine
	edges    []bomEdge
	treeSize float64
	open     bool // it is being built
}

type bomEdge struct {
	to       *bomNode
	quantity float64
	unit     string
}

type bomKey struct {
	Source
	size string
	id   part21.ID
}

type bomBuilder struct {
	linked map[string]*reached[outlined] // nil unless deep
	nodes  map[bomKey]*bomNode
	order  []*bomNode // parts before their assemblies
	first  []*bomNode // as a reader of the tree meets them
	gaps   []Gap
	depth  int
	err    error
}

func (c *call) bom(ctx context.Context, request BOMRequest) (BOMResult, error) {
	top, err := c.outlineOfTarget(ctx, request.Target)
	if err != nil {
		return BOMResult{}, err
	}
	b := &bomBuilder{nodes: map[bomKey]*bomNode{}, gaps: []Gap{}}
	if request.Deep {
		b.linked = c.linkedOutlines(ctx, top.Links, request.AsPartner, request.TimeoutMS)
	}
	all := &bomNode{}
	for _, root := range top.Outline.Roots {
		all.attach(b.node(top, LinkTarget{}.key(), root), 1, "")
	}
	result := BOMResult{Source: top.Source, Gaps: b.gaps}
	switch {
	case b.err != nil:
		return result, b.err
	case request.Flat:
		result.Lines = b.flatten(all)
	case all.treeSize > maxBOMLines:
		return result, fault.Limit.Errorf("the tree has more than %d lines: ask for --flat", maxBOMLines)
	default:
		result.Lines = all.tree()
	}
	return result, ctx.Err()
}

func (n *bomNode) attach(child *bomNode, quantity float64, unit string) {
	if child.open {
		n.line.Gap = GapCycle
		return
	}
	n.edges, n.treeSize = append(n.edges, bomEdge{child, quantity, unit}), n.treeSize+1+child.treeSize
}

func (b *bomBuilder) node(model outlined, size string, place int) *bomNode {
	part := model.Outline.Parts[place]
	key := bomKey{model.Source, size, part.ID}
	if n := b.nodes[key]; n != nil {
		return n
	}
	n := &bomNode{open: true, line: BOMLine{Part: part.Number, Name: part.Name, Owner: model.Owner, Model: model.Model, Version: model.Version, ID: part.ID}}
	b.nodes[key], b.first = n, append(b.first, n)
	if b.depth++; b.depth > maxBOMDepth {
		b.err = fault.Limit.Errorf("the assembly is more than %d levels deep", maxBOMDepth)
		return n
	}
	link := slices.IndexFunc(model.Links, func(l partLink) bool { return l.ID == part.ID })
	if link >= 0 {
		n.line.Link = model.Links[link].key()
	}
	if link >= 0 && b.linked != nil {
		b.follow(n, model.Links[link].LinkTarget)
	} else {
		for _, line := range part.Lines {
			n.attach(b.node(model, size, line.Part), line.Quantity, line.Unit)
		}
	}
	if n.line.Gap == GapCycle {
		b.gaps = append(b.gaps, Gap{Owner: model.Owner, Reason: GapCycle, Detail: part.label() + " leads back to a part above it"})
	}
	b.depth--
	n.open, b.order = false, append(b.order, n)
	return n
}

func (b *bomBuilder) follow(n *bomNode, link LinkTarget) {
	target := b.linked[link.key()]
	r, _ := parseRef(link.Ref)
	if target.err != nil {
		n.line.Gap, b.gaps = gapReason(target.err), append(b.gaps, newGap(r.owner, target.err))
		return
	} else if target.model.Stale {
		n.line.Gap, b.gaps = GapUnreachable, append(b.gaps, Gap{Owner: r.owner, Reason: GapUnreachable, Detail: "a pulled copy of " + r.model + " answered"})
	}
	for _, root := range target.model.Outline.Roots {
		n.attach(b.node(target.model, LinkTarget{Size: link.Size}.key(), root), 1, "")
	}
}

func (n *bomNode) tree() []BOMLine {
	lines := make([]BOMLine, len(n.edges))
	for i, edge := range n.edges {
		lines[i] = edge.to.line
		lines[i].Quantity, lines[i].Unit, lines[i].Children = edge.quantity, edge.unit, edge.to.tree()
	}
	return lines
}

// flatten keeps amounts in different units on lines of their own.
func (b *bomBuilder) flatten(all *bomNode) []BOMLine {
	totals := map[*bomNode][]bomEdge{all: {{quantity: 1}}}
	for _, n := range slices.Backward(append(b.order, all)) {
		for _, edge := range n.edges {
			i := slices.IndexFunc(totals[edge.to], func(total bomEdge) bool { return total.unit == edge.unit })
			if i < 0 {
				i, totals[edge.to] = len(totals[edge.to]), append(totals[edge.to], bomEdge{unit: edge.unit})
			}
			for _, of := range totals[n] {
				totals[edge.to][i].quantity += of.quantity * edge.quantity
			}
		}
	}
	lines := []BOMLine{}
	for _, n := range b.first {
		for _, total := range totals[n] {
			n.line.Quantity, n.line.Unit = total.quantity, total.unit
			lines = append(lines, n.line)
		}
	}
	return lines
}
