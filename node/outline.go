package node

import (
	"context"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// outline is the parts of one graph and how they nest. It is the index behind bills of materials and searches, which
// so never load a graph. It is derived on first use, stored, and kept in memory.
type outline struct {
	Parts []outlinePart `json:"parts"`
	Roots []int         `json:"roots"`

	folded []string // what a search looks in, for each part
}

type outlinePart struct {
	ID          part21.ID     `json:"id"`
	Number      string        `json:"number"`
	Name        string        `json:"name,omitempty"`
	Description string        `json:"description,omitempty"`
	Lines       []outlineLine `json:"lines,omitempty"`
}

type outlineLine struct {
	Part     int     `json:"part"`
	Quantity float64 `json:"quantity"`
	Unit     string  `json:"unit,omitempty"`
}

// Most versions of a model have the same outline, which is stored once.
var (
	outlineHashes = store.Table[graph.Hash]("outline-hashes") // by the graph's digest
	outlines      = store.Table[*outline]("outlines")         // by their hash
)

// storeOutline returns the write that stores the outline of a graph.
func storeOutline(digest graph.Hash, o *outline) func(*store.Tx) error {
	text, _ := json.Marshal(o) // if it cannot be, Put says so
	hash := graph.HashOf(text)
	return func(tx *store.Tx) (err error) {
		if _, found, _ := outlines.Get(tx, store.Key{hash.String()}); !found {
			err = outlines.Put(tx, store.Key{hash.String()}, o)
		}
		return firstError(err, outlineHashes.Put(tx, store.Key{digest.String()}, hash))
	}
}

type outlineCache struct {
	mu       sync.Mutex
	byDigest map[graph.Hash]*outline
	parts    int
}

const maxCachedParts = 200_000

func (p outlinePart) label() string { return (&product.Part{ID: p.ID, Number: p.Number}).Label() }

func (p outlinePart) isCalled(name string) bool {
	return p.Number == name || strings.HasPrefix(name, "#") && name[1:] == strconv.FormatUint(uint64(p.ID), 10)
}

func outlineOf(g *graph.Graph) *outline {
	structure, places := product.Of(g), map[*product.Part]int{}
	o := &outline{Parts: make([]outlinePart, len(structure.Parts))}
	for i, part := range structure.Parts {
		places[part] = i
	}
	for i, part := range structure.Parts {
		// The texts are slices of whole packs, which the cache must not keep alive.
		o.Parts[i] = outlinePart{ID: part.ID, Number: strings.Clone(part.Number), Name: strings.Clone(part.Name), Description: strings.Clone(part.Description)}
		for _, line := range part.Lines() {
			o.Parts[i].Lines = append(o.Parts[i].Lines, outlineLine{places[line.Part], line.Quantity, strings.Clone(line.Unit)})
		}
	}
	for _, root := range structure.Roots() {
		o.Roots = append(o.Roots, places[root])
	}
	return o
}

// isSound reports whether an outline from a partner refers only to its own parts.
func (o *outline) isSound() bool {
	outside := func(place int) bool { return place < 0 || place >= len(o.Parts) }
	return o != nil && !slices.ContainsFunc(o.Roots, outside) && !slices.ContainsFunc(o.Parts, func(p outlinePart) bool {
		return slices.ContainsFunc(p.Lines, func(l outlineLine) bool { return outside(l.Part) })
	})
}

func (h *history) outline(version store.Version) (*outline, error) {
	cache := stateOf[outlineCache](h.node)
	cache.mu.Lock()
	o := cache.byDigest[version.Graph]
	cache.mu.Unlock()
	if o != nil {
		return o, nil
	}
	hash, _, _ := outlineHashes.Read(h.node.store, store.Key{version.Graph.String()}) // with none, no outline is found
	o, found, err := outlines.Read(h.node.store, store.Key{hash.String()})
	if err != nil || !found {
		s, err := h.loadNumber(context.Background(), version.Number)
		if err != nil {
			return nil, err
		}
		o = outlineOf(s.graph)
		_ = h.node.store.Update(storeOutline(version.Graph, o)) // a node with a full disk derives it again next time
	}
	for _, part := range o.Parts {
		o.folded = append(o.folded, fold(part.Number+"\n"+part.Name+"\n"+part.Description))
	}
	cache.mu.Lock()
	defer cache.mu.Unlock()
	if cache.parts += len(o.Parts) + 10; cache.byDigest == nil || cache.parts > maxCachedParts {
		cache.byDigest, cache.parts = map[graph.Hash]*outline{}, len(o.Parts)
	}
	cache.byDigest[version.Graph] = o
	return o, nil
}

func (*call) outlineVersion(_ context.Context, v *newVersion) error {
	v.stage(storeOutline(v.version.Graph, outlineOf(v.graph)))
	return nil
}

// Unicode has no decomposition for letters with a stroke.
var unstroked = strings.NewReplacer("ø", "o", "ł", "l", "đ", "d", "ħ", "h", "ı", "i", "æ", "ae", "œ", "oe")

// fold drops what a search overlooks: letter case, accents and width.
func fold(text string) string {
	return unstroked.Replace(strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, norm.NFKD.String(cases.Fold().String(norm.NFKD.String(text)))))
}
