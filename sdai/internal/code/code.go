// Package code is the binary spelling of Part 21 values, shared by the reader, the writer and the packs.
//
// A value is a run of tokens, each a tag byte and its payload. Equal values have equal bytes, so values are compared
// and hashed without being decoded. The tags are part of the stored format.
package code

import "encoding/binary"

// The tags, with the payload that follows each.
const (
	Unset    byte = iota // none
	Derived              // none
	Open                 // none; members follow until Close
	Close                // none
	Ref                  // uvarint
	Integer              // varint
	Float                // 8 bytes, little-endian IEEE 754
	String               // text, UTF-8
	Enum                 // text, upper case, without the dots
	Binary               // text, one '0' or '1' for each bit
	Typed                // text, the type's name; one value follows
	Name                 // text, an edition 3 name with its sign: @12, #INCH or @PI
	Resource             // text, an edition 3 URI without its angle brackets

	// Decimal+e holds the real m×10^e for |e| <= MaxExponent. Its payload is the varint m.
	Decimal byte = 64
)

// MaxDepth is how deep lists and typed values may nest.
const MaxDepth = 64

// IsDecimal reports whether tag is one of the Decimal tags.
func IsDecimal(tag byte) bool { return tag >= Decimal-MaxExponent && tag <= Decimal+MaxExponent }

// AppendText appends a length and then text.
func AppendText[T string | []byte](dst []byte, text T) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(text))), text...)
}

// AppendRef appends a reference token.
func AppendRef(dst []byte, id uint64) []byte { return binary.AppendUvarint(append(dst, Ref), id) }

// AppendInteger appends an integer token.
func AppendInteger(dst []byte, n int64) []byte { return binary.AppendVarint(append(dst, Integer), n) }

// Uvarint reads the varint at s[at:], which must be well formed, and returns where it ends.
func Uvarint(s string, at int) (n uint64, end int) {
	for shift := uint(0); ; shift += 7 {
		b := s[at]
		at++
		n |= uint64(b&0x7f) << (shift & 63)
		if b < 0x80 {
			return n, at
		}
	}
}

// Varint is Uvarint for a signed number.
func Varint(s string, at int) (n int64, end int) {
	u, end := Uvarint(s, at)
	return int64(u>>1) ^ -int64(u&1), end
}

// Text reads what AppendText wrote at s[at:].
func Text(s string, at int) (text string, end int) {
	n, at := Uvarint(s, at)
	return s[at : at+int(n)], at + int(n)
}

// TokenEnd returns where the well-formed token at s[at:] ends.
func TokenEnd(s string, at int) int {
	tag := s[at]
	at++
	switch {
	case tag <= Close:
		return at
	case tag == Float:
		return at + 8
	case tag >= String && tag <= Resource:
		n, start := Uvarint(s, at)
		return start + int(n)
	}
	for s[at] >= 0x80 {
		at++
	}
	return at + 1
}

// ValueEnd returns where the well-formed value at s[at:] ends.
func ValueEnd(s string, at int) int {
	for depth := 0; ; {
		tag := s[at]
		at = TokenEnd(s, at)
		switch tag {
		case Open:
			depth++
		case Close:
			depth--
		}
		if depth == 0 && tag != Typed {
			return at
		}
	}
}
