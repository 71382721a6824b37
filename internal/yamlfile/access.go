package yamlfile

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// Get returns the value of a key, or nil.
func (n *Node) Get(key string) *Node {
	for _, item := range n.Pairs() {
		if item.Key == key {
			return item
		}
	}
	return nil
}

// Need is Get for a key that must be there. It never returns nil.
func (n *Node) Need(key string) *Node {
	if found := n.Get(key); found != nil && !found.isEmpty() {
		return found
	}
	n.Fail("%q is missing", key)
	return &Node{file: n.file}
}

func (n *Node) isEmpty() bool { return n == nil || !n.IsList && !n.IsMap && n.Text == "" }

// Pairs returns the values of a mapping, each with its Key.
func (n *Node) Pairs() []*Node {
	if n.isEmpty() {
		return nil
	} else if !n.IsMap {
		n.Fail("expected keys with values, as in {name: value}")
		return nil
	}
	return n.Items
}

// Only notes any other key as a fault, since a misspelt one would be ignored in silence.
func (n *Node) Only(keys ...string) *Node {
	for _, item := range n.Pairs() {
		if !slices.Contains(keys, item.Key) {
			item.Fail("unknown key %q: expected %s", item.Key, strings.Join(keys, ", "))
		}
	}
	return n
}

// List returns the items of a list. Anything else is a list of one.
func (n *Node) List() []*Node {
	if n.isEmpty() {
		return nil
	} else if n.IsList {
		return n.Items
	}
	return []*Node{n}
}

// String returns a scalar.
func (n *Node) String() string {
	if n == nil {
		return ""
	} else if n.IsList || n.IsMap {
		n.Fail("expected one value; put it in quotes if it has a colon or a bracket")
	}
	return n.Text
}

// Strings returns the scalars of List.
func (n *Node) Strings() (texts []string) {
	for _, item := range n.List() {
		texts = append(texts, item.String())
	}
	return texts
}

// Bool returns a truth value.
func (n *Node) Bool() bool {
	word := strings.ToLower(n.String())
	if !slices.Contains([]string{"", "true", "yes", "on", "false", "no", "off"}, word) {
		n.Fail("%q is neither true nor false", n.Text)
	}
	return word == "true" || word == "yes" || word == "on"
}

// Float returns a number.
func (n *Node) Float() float64 {
	if n == nil {
		return 0
	}
	f, err := strconv.ParseFloat(n.String(), 64)
	if err != nil || math.IsNaN(f) || math.IsInf(f, 0) {
		n.Fail("%q is not a number", n.Text)
	}
	return f
}

// Floats returns the numbers of a list that has a given length, or with 0 any.
func (n *Node) Floats(length int) []float64 {
	numbers := make([]float64, max(length, len(n.List())))
	if n != nil && length > 0 && len(n.List()) != length {
		n.Fail("expected a list of %d numbers", length)
	}
	for i, item := range n.List() {
		numbers[i] = item.Float()
	}
	return numbers
}
