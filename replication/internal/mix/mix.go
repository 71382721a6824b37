// Package mix is an arithmetic coder that predicts each bit by mixing what several contexts have seen before.
//
// One piece of code describes a format for both directions: each method takes the value to write, which a reader
// ignores, and returns the value that was coded. All arithmetic is on integers, so every machine predicts alike. Any
// change here changes the format of deltas.
package mix

import "math/bits"

// MaxContexts is how many contexts a value may be coded under.
const MaxContexts = 8

// Classes is how many kinds of value can each have their own mixing weights.
const Classes = 64

const (
	one        = 1 << 16 // probabilities are out of this
	maxStretch = 3071    // a logit, in 1/256
)

var squashed, stretched = func() (squash [2*maxStretch + 1]int32, stretch [4096]int32) {
	const decay = 4278222805 // e^(-1/256), in 1/2^32
	for x, odds := 0, uint64(1<<32); x <= maxStretch; x, odds = x+1, odds*decay>>32 {
		p := int32(min(one<<32/(1<<32+odds), one-1))
		squash[maxStretch+x], squash[maxStretch-x] = p, one-p
	}
	x := 0
	for i := range stretch {
		for x < 2*maxStretch && squash[x] < int32(i<<4|8) {
			x++
		}
		stretch[i] = int32(x - maxStretch)
	}
	return squash, stretch
}()

// slot is what one context has seen.
type slot struct {
	p     uint16
	count uint8
	check uint8
}

// Coder writes or reads.
type Coder struct {
	// Learning makes the coder only learn from the values that it is given.
	Learning bool

	reading   bool
	data      []byte
	low, high uint32
	point     uint32
	overrun   int

	slots   []slot
	weights [Classes][MaxContexts*4 + 1]int32
}

// NewWriter returns a coder with 2^size slots.
func NewWriter(size int) *Coder {
	c := &Coder{high: 1<<32 - 1, slots: make([]slot, 1<<size)}
	for class := range c.weights {
		for i := range c.weights[class] {
			c.weights[class][i] = 1 << 14
		}
	}
	return c
}

// NewReader returns a coder that reads what a writer of the same size wrote.
func NewReader(size int, data []byte) *Coder {
	c := NewWriter(size)
	c.reading, c.data = true, data
	for range 4 {
		c.shiftIn()
	}
	return c
}

// Reading reports whether the values passed to the coder are ignored.
func (c *Coder) Reading() bool { return c.reading && !c.Learning }

// Overrun reports whether a reader has gone past the end of its data.
func (c *Coder) Overrun() bool { return c.overrun > 4 }

func (c *Coder) shiftIn() {
	if c.point <<= 8; len(c.data) > 0 {
		c.point, c.data = c.point|uint32(c.data[0]), c.data[1:]
	} else {
		c.overrun++
	}
}

// Finish returns what a writer wrote.
func (c *Coder) Finish() []byte { return append(c.data, byte(c.low>>24)+1) }

// Hash combines two contexts.
func Hash(a, b uint32) uint32 {
	h := (a*0x2c1b3c6d + b + 1) * 0x9e3779b1
	return h ^ h>>15
}

// HashText is Hash for text.
func HashText(h uint32, text string) uint32 {
	for i := range len(text) {
		h = (h + uint32(text[i]) + 1) * 0x01000193
	}
	return Hash(h, 0)
}

var confidence = [...]int{0, 0, 1, 2, 2, 2, 2, 2, 3}

func (c *Coder) bit(bit uint32, class int, node uint32, contexts []uint32) uint32 {
	var used [MaxContexts]*slot
	var inputs [MaxContexts]int32
	var chosen [MaxContexts]*int32
	weights, sum := &c.weights[class], int64(0)
	for i, context := range contexts {
		h := Hash(context+uint32(class*MaxContexts+i)*0x632be5ab, node)
		s := &c.slots[h>>8&uint32(len(c.slots)-1)]
		if s.count == 0 || s.check != uint8(h) {
			*s = slot{p: one / 2, check: uint8(h)}
		}
		used[i], inputs[i], chosen[i] = s, stretched[s.p>>4], &weights[4*i+confidence[min(s.count, 8)]]
		sum += int64(inputs[i]) * int64(*chosen[i])
	}
	p := squashed[maxStretch+min(max(sum>>16, -maxStretch), maxStretch)]
	if !c.Learning {
		bit = c.code(bit, uint32(p))
	}
	miss := int32(bit)*one - p
	for i, s := range used[:len(contexts)] {
		*chosen[i] = min(max(*chosen[i]+(inputs[i]*miss+1<<13)>>14, -1<<20), 1<<20)
		s.p = uint16(int32(s.p) + (int32(bit)*(one-1)-int32(s.p))*4/(4*int32(s.count)+5))
		s.count = min(s.count+1, 250)
	}
	return bit
}

func (c *Coder) code(bit, p uint32) uint32 {
	middle := c.low + uint32(uint64(c.high-c.low)*uint64(p)>>16)
	if c.reading {
		if bit = 0; c.point <= middle {
			bit = 1
		}
	}
	if bit == 1 {
		c.high = middle
	} else {
		c.low = middle + 1
	}
	for (c.low^c.high)>>24 == 0 {
		if c.reading {
			c.shiftIn()
		} else {
			c.data = append(c.data, byte(c.low>>24))
		}
		c.low, c.high = c.low<<8, c.high<<8|0xff
	}
	return bit
}

// Flag codes a truth value.
func (c *Coder) Flag(flag bool, class int, contexts ...uint32) bool {
	if flag {
		return c.bit(1, class, 0, contexts) == 1
	}
	return c.bit(0, class, 0, contexts) == 1
}

// Symbol codes a value of a fixed number of bits.
func (c *Coder) Symbol(symbol uint32, width, class int, contexts ...uint32) uint32 {
	node := uint32(1)
	for i := width - 1; i >= 0; i-- {
		node = node<<1 | c.bit(symbol>>i&1, class, node, contexts)
	}
	return node - 1<<width
}

// Number codes a number of any size, the smaller the cheaper.
func (c *Coder) Number(n uint64, class int, contexts ...uint32) uint64 {
	width := uint32(0)
	for ; width < 64; width++ {
		more := uint32(0)
		if int(width) < bits.Len64(n) {
			more = 1
		}
		if c.bit(more, class, width, contexts) == 0 {
			break
		}
	}
	coded := uint64(min(width, 1))
	for i := int(width) - 2; i >= 0; i-- {
		coded = coded<<1 | uint64(c.bit(uint32(n>>i&1), class, Hash(width, uint32(coded)), contexts))
	}
	return coded
}

// Signed is Number for a difference.
func (c *Coder) Signed(n int64, class int, contexts ...uint32) int64 {
	coded := c.Number(uint64(n<<1^n>>63), class, contexts...)
	return int64(coded>>1) ^ -int64(coded&1)
}
