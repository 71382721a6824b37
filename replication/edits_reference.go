package replication

import (
	"slices"

	"github.com/stepmesh/stepmesh/replication/internal/mix"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// The ways to code a reference.
const (
	refAsBefore = iota // one that the old instance made, by its distance from the one before
	refNew             // to a new instance, which follows
	refRecent          // by how lately an instance of that type was met
	refInBase          // by its distance from the last of that type
	refByID
)

func (e *edits) touch(typeName string, id part21.ID) {
	recent := e.recent[typeName]
	if rank := lastIndex(recent, id); rank >= 0 {
		recent = slices.Delete(recent, rank, rank+1)
	} else if len(recent) == maxRecent {
		recent = slices.Delete(recent, 0, maxRecent/4)
	}
	e.recent[typeName] = append(recent, id)
}

func lastIndex(ids []part21.ID, id part21.ID) int {
	for i, other := range slices.Backward(ids) {
		if other == id {
			return i
		}
	}
	return -1
}

// chooseWay is the writer's side of reference.
func (e *edits) chooseWay(id part21.ID, g *guide) (way uint32, typeName string, distance int) {
	const reach = 4096
	window := g.refs[max(0, g.next-reach):min(len(g.refs), g.next+reach)]
	if at := slices.Index(g.refs[g.next:min(len(g.refs), g.next+reach)], id); at >= 0 {
		return refAsBefore, "", at
	} else if at := slices.Index(window, id); at >= 0 {
		return refAsBefore, "", at - min(g.next, reach)
	}
	in, exists := e.target.Get(id)
	index, inBase := e.base.Index(id)
	if rank := lastIndex(e.recent[in.Type()], id); rank >= 0 {
		return refRecent, in.Type(), len(e.recent[in.Type()]) - 1 - rank
	} else if exists && !inBase && !e.isCoded(id) && e.depth < maxNesting {
		return refNew, "", 0
	} else if inBase {
		name := e.base.At(index).Type()
		place, _ := slices.BinarySearch(e.extent(name), index)
		return refInBase, name, place - int(e.lastRef[name])
	}
	return refByID, "", 0
}

func (e *edits) extent(typeName string) []int32 {
	if e.extents == nil {
		e.extents = map[string][]int32{}
		for _, extent := range e.base.Extents() {
			e.extents[extent.Type] = extent.Indexes
		}
	}
	return e.extents[typeName]
}

func (e *edits) reference(id part21.ID, slot uint32, g *guide) part21.ID {
	if e.Learning {
		if in, ok := e.base.Get(id); ok {
			e.typeName(in.Type(), slot)
		}
		return id
	}
	var way uint32
	var typeName string
	var distance int
	if !e.Reading() {
		way, typeName, distance = e.chooseWay(id, g)
	}
	guided := mix.Hash(slot, uint32(min(len(g.refs)-g.next, 1)+min(len(g.refs), 1)))
	way = e.Symbol(way, 3, classRefWay, guided, mix.Hash(guided, e.ways&7), mix.Hash(guided, e.ways&0x1ff), mix.Hash(guided, e.ways))
	e.ways, e.lastWay = e.ways<<3|way, e.lastWay&^0xf|way
	switch way {
	case refAsBefore:
		g.next += int(e.Signed(int64(distance), classRefOffset, slot, mix.Hash(slot, e.ways&0x3f)))
		id, g.next = pick(g.refs, g.next), g.next+1
		return id
	case refNew:
		return e.newInstance(id, slot)
	case refRecent:
		typeName = e.typeName(typeName, slot)
		rank := e.Number(uint64(distance), classRefRank, slot, mix.Hash(slot, e.lastRank&0xff), mix.Hash(slot, e.lastRank&0xffff),
			mix.Hash(slot, e.lastRank), mix.Hash(slot, e.ways&0x3ffff))
		e.lastRank = e.lastRank<<8 | uint32(rank&0xff)
		id = pick(e.recent[typeName], len(e.recent[typeName])-1-int(rank))
	case refInBase:
		typeName = e.typeName(typeName, slot)
		step := e.Signed(int64(distance), classRefDistance, slot, mix.HashText(0, typeName), mix.Hash(slot, e.lastStep))
		e.lastRef[typeName] += int32(step)
		e.lastStep, id = uint32(step), e.base.At(pick(e.extent(typeName), int(e.lastRef[typeName]))).ID
	default:
		return e.lastNew + part21.ID(e.Signed(int64(id-e.lastNew), classRefDistance, 0))
	}
	e.touch(typeName, id)
	return id
}

func pick[T any](all []T, i int) T {
	if i < 0 || i >= len(all) {
		panic(malformed{})
	}
	return all[i]
}
