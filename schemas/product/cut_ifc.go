package product

import (
	"slices"
	"strings"
)

// This file knows IFC by the names of types and the places of parameters, counted from 0, so that a cut is the same
// with and without its schema. Where the editions differ, a row lists the places of all: one that holds no reference
// does not count.

// ifcSubjects says where the attachments of IFC hold their subjects. The first row that matches a type counts. What is
// in another place is content: a property set, a material or a type lasts only as long as something that has it.
var ifcSubjects = []struct {
	prefix, suffix string
	positions      []int
}{
	{"IFCRELAXATION", "", nil},
	{"IFCRELDEFINESBYOBJECT", "", []int{4, 5}},
	{"IFCRELDEFINES", "", []int{4}},
	{"IFCRELOVERRIDESPROPERTIES", "", []int{4}},
	{"IFCRELASSOCIATES", "", []int{4}},
	{"IFCRELASSIGNSTOPRODUCT", "", []int{4, 6}},
	{"IFCRELASSIGNS", "", []int{4}},
	{"IFCRELCONNECTSSTRUCTURALMEMBER", "", []int{4}},
	{"IFCRELCONNECTSWITHECCENTRICITY", "", []int{4}},
	{"IFCRELCONNECTSSTRUCTURALACTIVITY", "", []int{4}},
	{"IFCRELCONNECTSPORTS", "", []int{4, 5, 6}},
	{"IFCRELCONNECTS", "ELEMENTS", []int{5, 6, 7}},
	{"IFCREL", "", []int{4, 5}},

	{"IFCSTYLEDITEM", "", []int{0}},
	{"IFCPRESENTATIONLAYER", "", []int{2}},
	{"IFCINDEXEDCOLOURMAP", "", []int{0}},
	{"IFCINDEXED", "TEXTUREMAP", []int{1}},
	{"IFCTEXTUREMAP", "", []int{2}},
	{"IFCSHAPEASPECT", "", []int{4}},

	{"IFCMATERIALDEFINITIONREPRESENTATION", "", []int{3}},
	{"IFCMATERIALPROPERTIES", "", []int{3}},
	{"IFC", "MATERIALPROPERTIES", []int{0}},
	{"IFCPROFILEPROPERTIES", "", []int{3}},
	{"IFC", "PROFILEPROPERTIES", []int{1}},

	{"IFCMATERIALCLASSIFICATIONRELATIONSHIP", "", []int{1}},
	{"IFCMATERIALRELATIONSHIP", "", []int{2}},
	{"IFCEXTERNALREFERENCERELATIONSHIP", "", []int{3}},
	{"IFCAPPROVALACTORRELATIONSHIP", "", []int{1}},
	{"IFCAPPROVALPROPERTYRELATIONSHIP", "", []int{0}},
	{"IFCPROPERTYCONSTRAINTRELATIONSHIP", "", []int{1}},
	{"IFCRESOURCEAPPROVALRELATIONSHIP", "", []int{2}},
	{"IFCRESOURCECONSTRAINTRELATIONSHIP", "", []int{3}},
	{"IFC", "RELATIONSHIP", []int{0, 1, 2, 3}},
}

func ifcAttachment(typeName string) *attachment {
	for _, row := range ifcSubjects {
		if !strings.HasPrefix(typeName, row.prefix) || !strings.HasSuffix(typeName, row.suffix) {
			continue
		}
		a := &attachment{}
		for _, position := range row.positions {
			a.subjects = append(a.subjects, slot{position: position})
		}
		return a
	}
	return nil
}

// ifcPieces says which relationships make one object a piece of another.
var ifcPieces = map[string][]ifcPiece{
	"IFCRELAGGREGATES":                  {{whole: 4, piece: 5}},
	"IFCRELNESTS":                       {{whole: 4, piece: 5}},
	"IFCRELCONTAINEDINSPATIALSTRUCTURE": {{whole: 5, piece: 4}},
	"IFCRELVOIDSELEMENT":                {{whole: 4, piece: 5}},
	"IFCRELPROJECTSELEMENT":             {{whole: 4, piece: 5}},
	"IFCRELADHERESTOELEMENT":            {{whole: 4, piece: 5}},
	"IFCRELCONNECTSPORTTOELEMENT":       {{whole: 5, piece: 4}},
	"IFCRELCONNECTSSTRUCTURALELEMENT":   {{whole: 4, piece: 5}},
	// An element's labels, and its double in a structural analysis. Exporters disagree on which side is which.
	"IFCRELASSIGNSTOPRODUCT": {{whole: 6, piece: 4, onlyDoubles: true}, {whole: 4, piece: 6, onlyDoubles: true}},
}

type ifcPiece struct {
	whole, piece int
	onlyDoubles  bool
}

func isIFCDouble(typeName string) bool {
	return typeName == "IFCANNOTATION" || strings.HasPrefix(typeName, "IFCSTRUCTURAL")
}

// ifcSide is one way to read one relationship.
type ifcSide struct {
	relationship int32
	ifcPiece
}

func (c *cutter) ifcSidesByWhole() map[int32][]ifcSide {
	sides := map[int32][]ifcSide{}
	for _, index := range c.graph.OfType(func(name string) bool { return ifcPieces[name] != nil }) {
		in := c.graph.At(index)
		for _, p := range ifcPieces[in.Type()] {
			for _, whole := range c.targets(in.Param(p.whole)) {
				if !p.onlyDoubles || !isIFCDouble(c.graph.At(whole).Type()) {
					sides[whole] = append(sides[whole], ifcSide{index, p})
				}
			}
		}
	}
	return sides
}

// hideIFCPieces hides what the objects that a rule names are made of, as a hidden assembly takes its parts. It comes
// before anything else is hidden: a building that goes for want of its address takes no walls along.
func (c *cutter) hideIFCPieces() {
	sides := c.ifcSidesByWhole()
	done := map[ifcSide]bool{}
	for queue := slices.Clone(c.cut.HiddenInstances); len(queue) > 0; queue = queue[1:] {
		for _, s := range sides[queue[0]] {
			if done[s] {
				continue
			}
			done[s] = true
			for _, piece := range c.targets(c.graph.At(s.relationship).Param(s.piece)) {
				if !c.isHidden(piece) && (!s.onlyDoubles || isIFCDouble(c.graph.At(piece).Type())) {
					c.hideWith(piece, queue[0])
					queue = append(queue, piece)
				}
			}
		}
	}
}
