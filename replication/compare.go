package replication

import (
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Changes lists, in ascending order, the instances in which two graphs differ.
type Changes struct {
	Added, Changed, Removed []part21.ID
}

// Empty reports whether the two graphs have the same instances. Their headers may still differ.
func (c Changes) Empty() bool { return len(c.Added)+len(c.Changed)+len(c.Removed) == 0 }

// Compare returns what turns a into b, by ID.
func Compare(a, b *graph.Graph) Changes {
	var c Changes
	was := a.Instances()
	for _, now := range b.Instances() {
		for len(was) > 0 && was[0].ID < now.ID {
			c.Removed, was = append(c.Removed, was[0].ID), was[1:]
		}
		if len(was) == 0 || was[0].ID != now.ID {
			c.Added = append(c.Added, now.ID)
			continue
		}
		if was[0] != now {
			c.Changed = append(c.Changed, now.ID)
		}
		was = was[1:]
	}
	for _, in := range was {
		c.Removed = append(c.Removed, in.ID)
	}
	return c
}
