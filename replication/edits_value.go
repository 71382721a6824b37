package replication

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/stepmesh/stepmesh/replication/internal/mix"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

const (
	maxNesting = 300 // of new instances and lists inside one another
	maxRecent  = 2048
)

// values is what the coding of values remembers. A slot is a hash of a type and a place in its parameters.
type values struct {
	types      []string
	typeNumber map[string]int
	lastType   uint32
	recent     map[string][]part21.ID // by type, the latest last
	lastRef    map[string]int32
	lastValue  map[uint32]part21.Value // by slot
	lastLength uint32
	lastWay    uint32
	lastRank   uint32
	lastStep   uint32
	ways       uint32
	extents    map[string][]int32
	reals      [3]uint32 // hashes of the latest
	coded      int
}

func newValues() values {
	return values{
		typeNumber: map[string]int{}, recent: map[string][]part21.ID{}, lastRef: map[string]int32{},
		lastValue: map[uint32]part21.Value{},
	}
}

func (e *edits) spend() {
	if e.coded++; e.coded > maxCodedValues || e.Overrun() {
		panic(malformed{})
	}
}

func (e *edits) typeName(name string, slot uint32) string {
	e.spend()
	number := e.Number(uint64(e.typeNumber[name]), classType, slot, mix.Hash(slot, e.lastType), 0)
	if number > uint64(len(e.types)) {
		panic(malformed{})
	} else if number > 0 {
		return e.types[number-1]
	}
	name = e.text(name, "", 2)
	e.types = append(e.types, name)
	e.typeNumber[name] = len(e.types)
	return name
}

// guide is the old version of the instance in hand.
type guide struct {
	refs []part21.ID
	next int
}

func (e *edits) records(in, old part21.Instance, name string) part21.Instance {
	names := part21.TypeNames(name)
	records, g := make([]part21.Record, len(names)), &guide{refs: slices.Collect(old.Refs())}
	for i := range names {
		records[i] = part21.Record{Name: names[i], Params: e.list(in.Params(i), old.Params(i), mix.HashText(0, names[i]), g, true)}
	}
	switch {
	case !e.Reading():
		return in
	case strings.HasPrefix(name, "(") || len(records) != 1:
		return part21.NewComplex(0, records...)
	}
	return part21.NewInstance(0, name, records[0].Params.Slice()...)
}

func (e *edits) list(v, old part21.Value, slot uint32, g *guide, isRecord bool) part21.Value {
	members, olds := v.Slice(), old.Slice()
	length := e.Number(uint64(len(members)), classLength, slot, mix.Hash(slot, uint32(len(olds))), mix.Hash(slot, e.lastLength))
	if e.depth++; e.depth > 2*maxNesting {
		panic(malformed{})
	}
	if !isRecord {
		e.lastLength = uint32(length)
	}
	if e.Reading() {
		e.build(length, 0, 0)
		members = make([]part21.Value, length)
	}
	for i := 0; uint64(i) < length; i++ {
		place := uint32(i)
		if !isRecord && length > 4 {
			place = 5
		}
		members[i] = e.value(members[i], first(olds[min(i, len(olds)):]), mix.Hash(slot, place), g)
	}
	if e.depth--; !e.Reading() {
		return v
	}
	return part21.List(members...)
}

func (e *edits) value(v, old part21.Value, slot uint32, g *guide) part21.Value {
	e.spend()
	hint, changing := old, uint32(1)
	if old.Kind() == part21.KindUnset {
		hint, changing = e.lastValue[slot], 0
	}
	kind := part21.Kind(e.Symbol(uint32(v.Kind()), 4, classKind, slot, mix.Hash(slot, uint32(hint.Kind())<<1|changing)))
	switch kind {
	case part21.KindUnset:
		v = part21.Value{}
	case part21.KindDerived:
		v = part21.Derived()
	case part21.KindList:
		v = e.list(v, old, slot, g, false)
	case part21.KindTyped:
		name, content := v.Typed()
		hintName, _ := hint.Typed()
		_, oldContent := old.Typed()
		if e.depth++; e.depth > 2*maxNesting {
			panic(malformed{})
		}
		name = e.text(name, hintName, slot)
		e.build(0, len(name), 0)
		v = part21.Typed(name, e.value(content, oldContent, mix.HashText(slot, name), g))
		e.depth--
	case part21.KindRef:
		id, _ := v.Ref()
		v = part21.Ref(e.reference(id, slot, g))
	case part21.KindInteger:
		n, _ := v.Int()
		near, _ := hint.Int()
		v = part21.Integer(near + e.Signed(n-near, classInteger, slot, mix.Hash(slot, uint32(near)), mix.Hash(slot, e.lastLength)))
	case part21.KindReal:
		x, _ := v.Float()
		near, _ := hint.Float()
		v = part21.Real(e.real(x, near, slot, changing))
	default:
		v = e.textual(kind, v, hint, slot)
	}
	e.lastValue[slot] = v
	return v
}

func (e *edits) textual(kind part21.Kind, v, hint part21.Value, slot uint32) part21.Value {
	text := e.text(v.Text(), hint.Text(), slot)
	e.build(0, len(text), 0)
	switch kind {
	case part21.KindString:
		return part21.String(text)
	case part21.KindEnum:
		return part21.Enum(text)
	case part21.KindBinary:
		return part21.Binary(text)
	case part21.KindResource:
		return part21.Name("<" + text + ">")
	}
	return part21.Name(text)
}

func (e *edits) text(text, hint string, slot uint32) string {
	if e.Flag(text == hint, classSame, slot, mix.HashText(slot, hint), mix.HashText(e.lastWay&0xf, hint)) {
		return hint
	}
	var out []byte
	for prefix, last := uint32(0), uint64(0); ; {
		e.spend()
		symbol, expected := uint32(0), uint32(256)
		if len(out) < len(text) {
			symbol = uint32(text[len(out)]) + 1
		}
		if len(out) < len(hint) {
			expected = uint32(hint[len(out)])
		}
		following := uint32(0)
		if len(out) > 0 && len(out) <= len(hint) && out[len(out)-1] == hint[len(out)-1] {
			following = 1
		}
		symbol = e.Symbol(symbol, 9, classText, uint32(last&0xff), uint32(last&0xffff), uint32(last&0xffffff), 0,
			mix.Hash(uint32(last>>32&0xffff), uint32(last)), prefix, mix.Hash(expected, following), mix.Hash(mix.HashText(slot, hint[:min(len(hint), 32)]), prefix))
		if symbol == 0 {
			return string(out)
		}
		out, prefix, last = append(out, byte(symbol-1)), mix.Hash(prefix, symbol), last<<8|uint64(symbol-1)
	}
}

// The digits of a real end with this symbol.
const endOfDigits = 10

// spell returns the shortest digits of a real, and its exponent. Those of an infinity or a NaN are its bits.
func spell(x float64) (digits string, exponent int64) {
	if math.IsInf(x, 0) || math.IsNaN(x) {
		return strconv.FormatUint(math.Float64bits(math.Abs(x)), 10), notFinite
	}
	mantissa, power, _ := strings.Cut(strconv.FormatFloat(math.Abs(x), 'e', -1, 64), "e")
	exponent, _ = strconv.ParseInt(power, 10, 64)
	return strings.Replace(mantissa, ".", "", 1), exponent
}

const notFinite = 999

// real codes a real by its decimal digits. Designs repeat their numbers, and a change maps many alike, so the digits
// so far, with the value that it replaces or the values before it, often give the rest away.
func (e *edits) real(x, near float64, slot, changing uint32) float64 {
	digits, exponent := spell(x)
	nearDigits, nearExponent := spell(near)
	hint := mix.HashText(uint32(nearExponent)<<1|changing, nearDigits)
	pair := mix.Hash(e.reals[0], e.reals[1])
	same := e.Flag(math.Abs(x) == math.Abs(near), classSameReal, mix.Hash(slot, changing), hint, mix.Hash(hint, e.reals[0]),
		mix.Hash(slot, e.lastWay>>4&0xfff), mix.Hash(hint, pair))
	if e.lastWay = e.lastWay&0xf | e.lastWay>>4<<5; same {
		digits, exponent = nearDigits, nearExponent
		e.lastWay |= 1 << 4
	} else {
		exponent = e.Signed(exponent, classExponent, slot, hint, mix.Hash(slot, uint32(nearExponent)), e.reals[0], pair)
		digits = e.digits(digits, nearDigits, exponent == nearExponent, uint32(exponent), []uint32{slot, hint, e.reals[0], pair, mix.Hash(hint, e.reals[0])})
	}
	size, _ := strconv.ParseFloat(digits[:1]+"."+digits[1:]+"e"+strconv.FormatInt(exponent, 10), 64)
	if exponent == notFinite {
		pattern, _ := strconv.ParseUint(digits, 10, 64)
		size = math.Float64frombits(pattern)
	}
	value, nearSign := mix.HashText(uint32(exponent), digits), uint32(math.Float64bits(near)>>63)<<1|changing
	if same {
		nearSign |= 4
	}
	if e.Flag(math.Signbit(x), classSign, value, mix.Hash(value, slot), mix.Hash(slot, nearSign), mix.Hash(value, e.reals[0]), mix.Hash(mix.Hash(value, hint), nearSign)) {
		size = math.Copysign(size, -1)
	}
	e.reals = [3]uint32{value, e.reals[0], e.reals[1]}
	return size
}

func (e *edits) digits(digits, near string, following bool, prefix uint32, around []uint32) string {
	const longest = 20
	var out []byte
	for run := uint32(0); len(out) <= longest; {
		place := len(out)
		symbol, expected := uint32(endOfDigits), uint32(15)
		if place < len(digits) {
			symbol = uint32(digits[place] - '0')
		}
		if following && place < len(near) {
			expected = uint32(near[place] - '0')
		}
		symbol = e.Symbol(symbol, 4, classDigit+place, prefix, mix.Hash(prefix, around[0]), mix.Hash(prefix, around[1]),
			mix.Hash(prefix, around[2]), mix.Hash(prefix, around[3]), mix.Hash(prefix, around[4]), expected, run&0xfff)
		if symbol >= endOfDigits && place > 0 {
			return string(out)
		}
		out, prefix, run = append(out, byte('0'+symbol)), mix.Hash(prefix, symbol), run<<4|symbol
		following = following && symbol == expected
	}
	panic(malformed{})
}
