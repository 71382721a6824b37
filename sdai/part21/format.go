package part21

import (
	"math"
	"strconv"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/internal/code"
)

// String returns v as a file spells it.
func (v Value) String() string { return string(v.appendSpelling(nil)) }

// String returns the record as a file spells it, without a semicolon.
func (r Record) String() string { return r.Name + r.Params.String() }

// String returns the instance as a file spells it, such as #1=POINT('tip',(0.,1.5));
func (in Instance) String() string { return string(in.appendSpelling(nil)) }

func (v Value) appendSpelling(dst []byte) []byte {
	if v.enc == "" {
		return append(dst, '$')
	}
	dst, _ = appendValue(dst, v.enc, 0)
	return dst
}

func (in Instance) appendSpelling(dst []byte) []byte {
	dst = append(strconv.AppendUint(append(dst, '#'), uint64(in.ID), 10), '=')
	name, tokens := in.split()
	switch {
	case name == "":
	case name[0] != '(':
		dst, _ = appendValue(append(dst, name...), tokens, 0)
	default:
		dst = append(dst, '(')
		at := 0
		for record := range strings.SplitSeq(name[1:len(name)-1], " ") {
			if at < len(tokens) {
				dst, at = appendValue(append(dst, record...), tokens, at)
			}
		}
		dst = append(dst, ')')
	}
	return append(dst, ';')
}

// appendValue spells the value at tokens[at:], and returns where it ends.
func appendValue(dst []byte, tokens string, at int) (out []byte, end int) {
	tag := tokens[at]
	at++
	switch {
	case tag == code.Ref:
		id, end := code.Uvarint(tokens, at)
		return strconv.AppendUint(append(dst, '#'), id, 10), end
	case code.IsDecimal(tag):
		mantissa, end := code.Varint(tokens, at)
		return appendDecimal(dst, mantissa, int(tag)-int(code.Decimal)), end
	case tag == code.Open:
		dst = append(dst, '(')
		for first := at; tokens[at] != code.Close; {
			if at > first {
				dst = append(dst, ',')
			}
			dst, at = appendValue(dst, tokens, at)
		}
		return append(dst, ')'), at + 1
	case tag == code.Float:
		return appendFloat(dst, code.Real(tokens, at-1)), at + 8
	case tag == code.Integer:
		n, end := code.Varint(tokens, at)
		return strconv.AppendInt(dst, n, 10), end
	case tag == code.Unset:
		return append(dst, '$'), at
	case tag == code.Derived:
		return append(dst, '*'), at
	}
	text, end := code.Text(tokens, at)
	switch tag {
	case code.String:
		dst = appendQuoted(dst, text)
	case code.Enum:
		dst = append(append(append(dst, '.'), text...), '.')
	case code.Typed:
		dst, end = appendValue(append(append(dst, text...), '('), tokens, end)
		dst = append(dst, ')')
	case code.Binary:
		dst = appendBinary(dst, text)
	case code.Resource:
		dst = append(append(append(dst, '<'), text...), '>')
	default:
		dst = append(dst, text...)
	}
	return dst, end
}

func appendFloat(dst []byte, f float64) []byte {
	switch {
	case math.IsNaN(f): // Part 21 has no spelling for these, and a finite number in their place would be a lie
		return append(dst, "NaN"...)
	case math.IsInf(f, 1):
		return append(dst, "inf"...)
	case math.IsInf(f, -1):
		return append(dst, "-inf"...)
	case f == 0 && math.Signbit(f):
		return append(dst, "-0."...)
	}
	mantissa, exponent := code.Shortest(f)
	return appendDecimal(dst, mantissa, exponent)
}

func appendDecimal(dst []byte, mantissa int64, exponent int) []byte {
	const zeros = "000000000000000"
	magnitude := uint64(mantissa)
	if mantissa < 0 {
		dst, magnitude = append(dst, '-'), -magnitude
	}
	if exponent == 0 {
		return append(strconv.AppendUint(dst, magnitude, 10), '.')
	}
	var buf [20]byte
	digits := strconv.AppendUint(buf[:0], magnitude, 10)
	switch point := len(digits) + exponent; {
	case point > len(zeros) && exponent > 0 || point < -3:
		dst = append(append(dst, digits[0], '.'), digits[1:]...)
		return strconv.AppendInt(append(dst, 'E'), int64(point-1), 10)
	case exponent > 0:
		return append(append(append(dst, digits...), zeros[:exponent]...), '.')
	case point > 0:
		return append(append(append(dst, digits[:point]...), '.'), digits[point:]...)
	default:
		return append(append(append(dst, "0."...), zeros[:-point]...), digits...)
	}
}

func appendBinary(dst []byte, bits string) []byte {
	padding := -len(bits) & 3
	dst = append(dst, '"', '0'+byte(padding))
	var digit rune
	for i := range len(bits) {
		if digit = digit<<1 | rune(bits[i]&1); (padding+i)%4 == 3 {
			dst, digit = appendHex(dst, digit, 1), 0
		}
	}
	return append(dst, '"')
}
