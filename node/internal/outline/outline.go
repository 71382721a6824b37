package outline

import (
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Outline is the parts of one graph and how they nest. It is the index behind bills of materials and searches, which
// so never load a graph. It is derived on first use, stored, and kept in memory.
type Outline struct {
	Parts []Part `json:"parts"`
	Roots []int  `json:"roots"`

	Folded []string // what a search looks in, for each part
}

// Part is a product, with the lines of its bill of materials.
type Part struct {
	ID          part21.ID `json:"id"`
	Number      string    `json:"number"`
	Name        string    `json:"name,omitempty"`
	Description string    `json:"description,omitempty"`
	Lines       []Line    `json:"lines,omitempty"`

	// An older partner sends none of these.
	Revision string    `json:"revision,omitempty"`
	Material string    `json:"material,omitempty"`
	Product  part21.ID `json:"product,omitempty"` // set for each revision of a product but the first
	Bodies   []string  `json:"bodies,omitempty"`  // their names, if there are several or the number is ambiguous
}

// Line is an amount of a part, which it names by its place in the outline.
type Line struct {
	Part     int     `json:"part"`
	Quantity float64 `json:"quantity"`
	Unit     string  `json:"unit,omitempty"`

	Occurrences []string `json:"occurrences,omitempty"` // their names, if the part's number is ambiguous
}

// Label returns how people are told of the part.
func (p Part) Label() string { return (&product.Part{ID: p.ID, Number: p.Number}).Label() }

// IDName returns the part's id as people write it: #12.
func (p Part) IDName() string { return "#" + strconv.FormatUint(uint64(p.ID), 10) }

// IsCalled reports whether a name is the part's number or its #ID.
func (p Part) IsCalled(name string) bool {
	return p.Number == name || strings.HasPrefix(name, "#") && name == p.IDName()
}

// Holders returns the places of the assemblies that hold, at any level, a part that passes a test, the nearest first.
func (o *Outline) Holders(test func(Part) bool) (holders []int) {
	var queue []int
	for place, part := range o.Parts {
		if test(part) {
			queue = append(queue, place)
		}
	}
	parents, seen := map[int][]int{}, map[int]bool{}
	for place := 0; place < len(o.Parts) && len(queue) > 0; place++ {
		for _, line := range o.Parts[place].Lines {
			parents[line.Part] = append(parents[line.Part], place)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		for _, parent := range parents[queue[0]] {
			if !seen[parent] {
				seen[parent], queue, holders = true, append(queue, parent), append(holders, parent)
			}
		}
	}
	return holders
}

// IsSound reports whether an outline from a partner refers only to its own parts.
func (o *Outline) IsSound() bool {
	outside := func(place int) bool { return place < 0 || place >= len(o.Parts) }
	return o != nil && !slices.ContainsFunc(o.Roots, outside) && !slices.ContainsFunc(o.Parts, func(p Part) bool {
		return slices.ContainsFunc(p.Lines, func(l Line) bool { return outside(l.Part) })
	})
}

// Unicode has no decomposition for letters with a stroke.
var unstroked = strings.NewReplacer("ø", "o", "ł", "l", "đ", "d", "ħ", "h", "ı", "i", "æ", "ae", "œ", "oe")

// Fold drops what a search overlooks: letter case, accents and width.
func Fold(text string) string {
	return unstroked.Replace(strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, norm.NFKD.String(cases.Fold().String(norm.NFKD.String(text)))))
}
