package replication

import (
	"context"
	"errors"
	"slices"

	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/memory/graphsize"
	"github.com/stepmesh/stepmesh/replication/internal/mix"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// The kinds of value that have their own mixing weights.
const (
	classBlock = iota
	classChanged
	classRemoved
	classCount
	classType
	classKind
	classLength
	classInteger
	classSame
	classSameReal
	classText
	classRefWay
	classRefOffset
	classRefRank
	classRefDistance
	classNewID
	classSign
	classExponent
	classDigit // and those after it, by the digit's place
)

const (
	blockSize = 1024
	// A coder first learns from this many of the base's instances, if the change is large enough to gain by it.
	maxLearnt      = 60_000
	worthLearning  = 16
	smallTable     = 16
	largeTable     = 22
	maxCodedValues = 2 * maxEditBytes
)

// edits codes how a graph differs from its base, in either direction. A reader has no target.
//
// It codes which instances changed, then each of those against its old self, with the new instances that it leads to
// in the order that Match numbers them. What is left unused is then expected to be gone.
type edits struct {
	*mix.Coder
	values
	base, target *graph.Graph
	put          map[part21.ID]part21.Instance
	lastNew      part21.ID
	depth        int
	built        built // by a reader
}

// malformed is the panic that ends the reading of a damaged delta. It never leaves this file's functions.
type malformed struct{}

func (e *edits) run(changes Changes) (g *graph.Graph, ok bool) {
	defer func() {
		if caught := recover(); caught != nil && caught != (malformed{}) {
			panic(caught)
		}
	}()
	e.values, e.put, e.lastNew = newValues(), map[part21.ID]part21.Instance{}, e.base.MaxID()
	changed := e.changedIndexes(changes.Changed)
	if e.Flag(len(changes.Added)+len(changed) >= worthLearning, classCount, 0) {
		e.learn(changed)
	}
	header := e.header()
	for _, index := range changed {
		old := e.base.At(index)
		e.instance(old.ID, old, 0)
	}
	// New instances that no changed one leads to.
	for rest := changes.Added; ; {
		for len(rest) > 0 && e.isCoded(rest[0]) {
			rest = rest[1:]
		}
		if !e.Flag(len(rest) > 0, classCount, 1) {
			break
		}
		e.newInstance(first(rest), e.lastType)
	}
	removed := e.removed(changes.Removed)
	put := make([]part21.Instance, 0, len(e.put))
	for _, in := range e.put {
		put = append(put, in)
	}
	if !e.Reading() {
		return nil, true
	}
	return e.base.Edit(put, removed).WithHeader(header), true
}

func first[T any](all []T) (item T) {
	if len(all) > 0 {
		item = all[0]
	}
	return item
}

func writeEdits(base, target *graph.Graph, changes Changes) ([]byte, bool) {
	size := smallTable
	if len(changes.Added)+len(changes.Changed) >= worthLearning {
		size = largeTable
	}
	e := &edits{Coder: mix.NewWriter(size), base: base, target: target}
	_, ok := e.run(changes)
	return append([]byte{asEdits, byte(size)}, e.Finish()...), ok
}

func readEdits(ctx context.Context, base *graph.Graph, delta []byte) (*graph.Graph, error) {
	if err := memory.Take(ctx, graphsize.ToRead(base.Len())); err != nil {
		return nil, err
	}
	if delta[0] == smallTable || delta[0] == largeTable {
		e := &edits{Coder: mix.NewReader(int(delta[0]), delta[1:]), base: base, built: built{meter: memory.NewMeter(ctx)}}
		if g, ok := e.run(Changes{}); ok {
			return g, nil
		}
	}
	return nil, errors.New("it cannot be decoded")
}

func (e *edits) isCoded(id part21.ID) bool {
	_, coded := e.put[id]
	return coded
}

func has(sorted []part21.ID, id part21.ID) bool {
	_, found := slices.BinarySearch(sorted, id)
	return found
}

func (e *edits) changedIndexes(ids []part21.ID) (changed []int32) {
	var recent uint32
	for start := 0; start < e.base.Len(); start += blockSize {
		block := e.base.Instances()[start:min(start+blockSize, e.base.Len())]
		if !e.Flag(len(ids) > 0 && ids[0] <= block[len(block)-1].ID, classBlock, 0) {
			continue
		}
		ofType := map[string]uint32{}
		for i, in := range block {
			kind := mix.HashText(0, in.Type())
			history := ofType[in.Type()] << 1
			recent <<= 1
			if e.Flag(len(ids) > 0 && ids[0] == in.ID, classChanged, kind, mix.Hash(kind, recent&0xff), mix.Hash(kind, history&0x3f),
				recent&0xfffff, mix.Hash(kind, history&0xffff), mix.HashText(0, in.Encoded())) {
				changed, ids = append(changed, int32(start+i)), ids[min(1, len(ids)):]
				recent, history = recent|1, history|1
			}
			ofType[in.Type()] = history
		}
	}
	return changed
}

// learn shows the coder the base, or of a large one the blocks that changed and its newest instances.
func (e *edits) learn(changed []int32) {
	var starts []int
	for _, index := range changed {
		starts = append(starts, int(index)/blockSize*blockSize)
	}
	starts = slices.Compact(starts)
	for start := (e.base.Len() - 1) / blockSize * blockSize; start >= 0 && len(starts) < maxLearnt/blockSize; start -= blockSize {
		if !slices.Contains(starts, start) {
			starts = append(starts, start)
		}
	}
	starts = starts[:min(len(starts), maxLearnt/blockSize)]
	slices.Sort(starts)
	e.Learning = true
	budget := maxEditBytes / 2
	for _, start := range starts {
		for _, in := range e.base.Instances()[start:min(start+blockSize, e.base.Len())] {
			if budget -= len(in.Encoded()); budget > 0 {
				e.records(in, part21.Instance{}, in.Type())
			}
		}
	}
	e.Learning, e.coded = false, 0
}

func (e *edits) header() part21.Header {
	old, text := e.base.Header().Encoded(), ""
	if e.target != nil {
		text = e.target.Header().Encoded()
	}
	if e.Flag(text == old, classCount, 2) {
		return e.base.Header()
	}
	e.Learning = true
	e.text(old, "", 1)
	e.Learning = false
	header, err := part21.DecodeHeader(e.text(text, "", 1))
	if err != nil {
		panic(malformed{})
	}
	return header
}

func (e *edits) newInstance(id part21.ID, slot uint32) part21.ID {
	id = e.lastNew + part21.ID(e.Signed(int64(id-e.lastNew), classNewID, 0))
	e.lastNew = id
	e.instance(id, part21.Instance{}, slot)
	return id
}

func (e *edits) instance(id part21.ID, old part21.Instance, slot uint32) {
	var in part21.Instance
	if e.target != nil {
		in, _ = e.target.Get(id)
	}
	name := old.Type()
	if name == "" || !e.Flag(in.Type() == name, classSame, 0) {
		name, old = e.typeName(in.Type(), slot), part21.Instance{}
	}
	e.build(0, len(name), instanceBytes)
	e.put[id] = part21.Instance{ID: id} // so that a circle of references ends here
	e.touch(name, id)
	in = e.records(in, old, name)
	e.lastType = mix.HashText(0, name)
	if e.Reading() {
		var err error
		if in, err = part21.DecodeInstance(id, in.Encoded()); err != nil {
			panic(malformed{})
		}
	}
	e.put[id] = in
}

func (e *edits) removed(ids []part21.ID) (gone []part21.ID) {
	users := make([]int32, e.base.Len())
	var candidates []int32
	for index := range int32(e.base.Len()) {
		if !e.isCoded(e.base.At(index).ID) {
			for _, used := range e.base.Uses(index) {
				users[used]++
			}
		}
	}
	for _, in := range e.put {
		for id := range in.Refs() {
			if used, ok := e.base.Index(id); ok {
				users[used]++
			}
		}
	}
	for index, count := range slices.Backward(users) {
		if count == 0 && !e.isCoded(e.base.At(int32(index)).ID) {
			candidates = append(candidates, int32(index))
		}
	}
	var recent uint32
	for len(candidates) > 0 {
		index := candidates[len(candidates)-1]
		candidates = candidates[:len(candidates)-1]
		in, wasUsed := e.base.At(index), uint32(min(len(e.base.Users(index)), 1))
		kind := mix.HashText(wasUsed, in.Type())
		if recent <<= 1; !e.Flag(has(ids, in.ID), classRemoved, wasUsed, kind, mix.Hash(kind, recent&7)) {
			continue
		}
		gone, recent = append(gone, in.ID), recent|1
		for _, used := range e.base.Uses(index) {
			if users[used]--; users[used] == 0 && !e.isCoded(e.base.At(used).ID) {
				candidates = append(candidates, used)
			}
		}
	}
	// The rest are in circles, or leave a reference dangling.
	slices.Sort(gone)
	rest := slices.DeleteFunc(slices.Clone(ids), func(id part21.ID) bool { return has(gone, id) })
	for last := part21.ID(0); e.Flag(len(rest) > 0, classCount, 3); rest = rest[min(1, len(rest)):] {
		e.spend()
		last += part21.ID(e.Number(uint64(first(rest)-last), classCount, 4))
		gone = append(gone, last)
	}
	return gone
}
