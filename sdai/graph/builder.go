package graph

import "github.com/stepmesh/stepmesh/sdai/part21"

// Builder numbers new instances as they are added. The zero Builder starts at #1.
type Builder struct {
	// Last is the ID given most recently. Set it to add after the instances of another graph.
	Last      part21.ID
	instances []part21.Instance
}

// Add adds the instance name(params...) and returns a reference to it.
func (b *Builder) Add(name string, params ...part21.Value) part21.Value {
	return b.add(part21.NewInstance(b.Last+1, name, params...))
}

// AddComplex adds a complex instance and returns a reference to it.
func (b *Builder) AddComplex(records ...part21.Record) part21.Value {
	return b.add(part21.NewComplex(b.Last+1, records...))
}

func (b *Builder) add(in part21.Instance) part21.Value {
	b.Last = in.ID
	b.instances = append(b.instances, in)
	return part21.Ref(in.ID)
}

// Instances returns what was added.
func (b *Builder) Instances() []part21.Instance { return b.instances }

// Graph returns the graph of what was added.
func (b *Builder) Graph(header part21.Header) *Graph { return sorted(header, b.instances) }
