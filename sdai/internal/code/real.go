package code

import (
	"encoding/binary"
	"math"
	"strconv"
)

// A real that has at most MaxDigits digits and an exponent within MaxExponent is always spelt as a Decimal, and any
// other as a Float. Inside these bounds each decimal is a different float64 and converts with one exact operation, so
// most reals pass from text to text without ever being converted.
const (
	MaxDigits   = 15
	MaxExponent = 22
	maxMantissa = 1e15
)

var powersOfTen = [MaxExponent + 1]float64{
	1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
	1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
}

// AppendDecimal appends mantissa×10^exponent as a Decimal, or reports that it is outside the bounds.
// Negative zero is the caller's to catch: it is a Float.
func AppendDecimal(dst []byte, mantissa int64, exponent int) ([]byte, bool) {
	if mantissa == 0 {
		return append(dst, Decimal, 0), true
	}
	for mantissa%10 == 0 {
		mantissa /= 10
		exponent++
	}
	if mantissa <= -maxMantissa || mantissa >= maxMantissa || exponent < -MaxExponent || exponent > MaxExponent {
		return dst, false
	}
	return binary.AppendVarint(append(dst, byte(int(Decimal)+exponent)), mantissa), true
}

// AppendFloat appends a Float token. The caller knows that f is no Decimal; else see AppendReal.
func AppendFloat(dst []byte, f float64) []byte {
	return binary.LittleEndian.AppendUint64(append(dst, Float), math.Float64bits(f))
}

// AppendReal appends the one token that spells f.
func AppendReal(dst []byte, f float64) []byte {
	if math.IsNaN(f) {
		return AppendFloat(dst, math.NaN())
	}
	if math.IsInf(f, 0) || f == 0 && math.Signbit(f) {
		return AppendFloat(dst, f)
	}
	mantissa, exponent := Shortest(f)
	if out, ok := AppendDecimal(dst, mantissa, exponent); ok {
		return out
	}
	return AppendFloat(dst, f)
}

// Shortest returns the shortest decimal that reads back as f.
func Shortest(f float64) (mantissa int64, exponent int) {
	var buf [32]byte
	text := strconv.AppendFloat(buf[:0], math.Abs(f), 'e', -1, 64)
	at := 0
	for ; text[at] != 'e'; at++ {
		if text[at] != '.' {
			mantissa = mantissa*10 + int64(text[at]-'0')
			exponent--
		}
	}
	power, _ := strconv.Atoi(string(text[at+1:]))
	if f < 0 {
		mantissa = -mantissa
	}
	return mantissa, exponent + 1 + power
}

// DecimalValue returns mantissa×10^exponent, correctly rounded for a Decimal's bounds.
func DecimalValue(mantissa int64, exponent int) float64 {
	if exponent < 0 {
		return float64(mantissa) / powersOfTen[-exponent]
	}
	return float64(mantissa) * powersOfTen[exponent]
}

// Real reads the Decimal or Float token at s[at:].
func Real(s string, at int) float64 {
	if s[at] == Float {
		return math.Float64frombits(binary.LittleEndian.Uint64([]byte(s[at+1 : at+9])))
	}
	mantissa, _ := Varint(s, at+1)
	return DecimalValue(mantissa, int(s[at])-int(Decimal))
}

// AppendNear is AppendReal for a finite f that was read from text whose leading digits are digits×10^exponent.
// If any Decimal spells f, it is those digits rounded to MaxDigits, which spares formatting f.
func AppendNear(dst []byte, f float64, digits uint64, exponent int) []byte {
	var dropped uint64
	for ; digits >= maxMantissa; exponent++ {
		digits, dropped = digits/10, digits%10
	}
	if dropped >= 5 {
		digits++
	}
	mantissa := int64(digits)
	if f < 0 {
		mantissa = -mantissa
	}
	out, ok := AppendDecimal(dst, mantissa, exponent)
	if ok && math.Float64bits(Real(string(out[len(dst):]), 0)) == math.Float64bits(f) {
		return out
	}
	return AppendFloat(dst, f)
}
