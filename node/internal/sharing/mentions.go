package sharing

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

const (
	maxMentions    = 100
	maxMentionText = 200 // characters
)

// addMentions tells the owner what no rule can judge: where the view's texts name a hidden part, and whom they name.
func addMentions(e *api.Effect, whole, seen *graph.Graph) {
	e.People, e.Organisations = peopleIn(seen), organisationsIn(seen)
	names := hiddenNames(product.Of(whole), product.Of(seen))
	if len(names.next) == 0 {
		return
	}
	for _, in := range seen.Instances() {
		var told map[*product.Part]bool
		for leaf := range in.Leaves() {
			if leaf.Kind() != part21.KindString {
				continue
			}
			for _, part := range names.find(wordsOf(leaf.Text())) {
				if told == nil {
					told = map[*product.Part]bool{}
				}
				if !told[part] {
					told[part] = true
					addMention(e, in, leaf.Text(), part)
				}
			}
		}
	}
}

func addMention(e *api.Effect, in part21.Instance, text string, part *product.Part) {
	if len(e.Mentions) == maxMentions {
		e.MoreMentions++
		return
	}
	if characters := []rune(text); len(characters) > maxMentionText {
		text = string(characters[:maxMentionText]) + "…"
	}
	e.Mentions = append(e.Mentions, api.Mention{ID: in.ID, Type: in.Type(), Text: text, Part: part.Label()})
}

// nameTree holds names word by word, so that the time to search a text does not grow with their number.
type nameTree struct {
	part *product.Part // whose name ends here
	next map[string]*nameTree
}

// hiddenNames returns the numbers and names that only hidden parts have.
func hiddenNames(all, seen *product.Structure) *nameTree {
	shown := map[string]bool{}
	for _, part := range seen.Parts {
		shown[strings.Join(wordsOf(part.Number), " ")] = true
		shown[strings.Join(wordsOf(part.Name), " ")] = true
	}
	tree := &nameTree{}
	for _, part := range all.Parts {
		if seen.Part(part.ID) != nil {
			continue
		}
		for _, name := range []string{part.Number, part.Name} {
			if words := wordsOf(name); isTelling(name) && !shown[strings.Join(words, " ")] {
				tree.add(words, part)
			}
		}
	}
	return tree
}

// isTelling leaves out what would be found by chance: placeholders, and the small numbers that exporters count with.
func isTelling(name string) bool {
	isCounter := len(name) < 4 && !strings.ContainsFunc(name, unicode.IsLetter)
	return !outline.IsPlaceholder(name) && !isCounter && len(wordsOf(name)) > 0
}

func (t *nameTree) add(words []string, part *product.Part) {
	for _, word := range words {
		if t.next == nil {
			t.next = map[string]*nameTree{}
		}
		if t.next[word] == nil {
			t.next[word] = &nameTree{}
		}
		t = t.next[word]
	}
	t.part = cmp.Or(t.part, part)
}

// find returns the parts whose names stand among some words.
func (t *nameTree) find(words []string) (parts []*product.Part) {
	for start := range words {
		node := t
		for _, word := range words[start:] {
			node = node.next[word]
			if node == nil {
				break
			}
			if node.part != nil {
				parts = append(parts, node.part)
			}
		}
	}
	return parts
}

// wordsOf returns the runs of letters and digits in a text, in lower case. In scripts without spaces, each character
// is a word.
func wordsOf(text string) (words []string) {
	isBreak := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	isWord := func(r rune) bool {
		return r > unicode.MaxLatin1 && unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana)
	}
	for run := range strings.FieldsFuncSeq(strings.ToLower(text), isBreak) {
		start := 0
		for i, r := range run {
			if isWord(r) {
				words = append(words, run[start:i], string(r))
				start = i + len(string(r))
			}
		}
		words = append(words, run[start:])
	}
	return slices.DeleteFunc(words, func(word string) bool { return word == "" })
}
