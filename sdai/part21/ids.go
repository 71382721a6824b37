package part21

import (
	"math/bits"
	"slices"
)

// maxMarkedID bounds referredIDs to 32 MiB.
const maxMarkedID = 1 << 28

// referredIDs has a bit for each ID that is referred to, which spares most files a second pass over their references.
type referredIDs struct {
	words      []uint64
	incomplete bool
}

func (r *referredIDs) add(id uint64) {
	if id/64 >= uint64(len(r.words)) && !r.grow(id) {
		return
	}
	r.words[id/64] |= 1 << (id % 64)
}

func (r *referredIDs) grow(id uint64) bool {
	if id >= maxMarkedID {
		r.incomplete = true
		return false
	}
	r.words = append(r.words, make([]uint64, int(id/64)+1-len(r.words))...)
	return true
}

// surelyWithin reports whether every ID is known to be among the defined.
func (r *referredIDs) surelyWithin(defined *definedIDs) bool {
	for i, word := range r.words {
		for ; word != 0; word &= word - 1 {
			if _, ok := defined.rank(ID(i*64 + bits.TrailingZeros64(word))); !ok {
				return false
			}
		}
	}
	return !r.incomplete
}

// definedIDs gives each ID of a file its place in ascending order. Dense IDs, the usual kind, need no sorting.
type definedIDs struct {
	count int

	first  ID
	blocks []idBlock
	sparse []ID // in place of blocks
}

// idBlock stands for 64 IDs in a row.
type idBlock struct {
	present uint64
	before  int
}

func definedIn(l *ledger) *definedIDs {
	d := &definedIDs{first: l.minID}
	if l.count == 0 || (l.maxID-l.minID)/64 > ID(l.count) {
		d.sparse = make([]ID, 0, l.count)
		for in := range l.all() {
			d.sparse = append(d.sparse, in.ID)
		}
		slices.Sort(d.sparse)
		d.sparse = slices.Compact(d.sparse)
		d.count = len(d.sparse)
		return d
	}
	d.blocks = make([]idBlock, (l.maxID-l.minID)/64+1)
	for in := range l.all() {
		offset := in.ID - d.first
		d.blocks[offset/64].present |= 1 << (offset % 64)
	}
	for i := range d.blocks {
		d.blocks[i].before = d.count
		d.count += bits.OnesCount64(d.blocks[i].present)
	}
	return d
}

func (d *definedIDs) rank(id ID) (int, bool) {
	if d.blocks == nil {
		return slices.BinarySearch(d.sparse, id)
	}
	offset := id - d.first
	if offset/64 >= ID(len(d.blocks)) {
		return 0, false
	}
	block, bit := d.blocks[offset/64], uint64(1)<<(offset%64)
	return block.before + bits.OnesCount64(block.present&(bit-1)), block.present&bit != 0
}
