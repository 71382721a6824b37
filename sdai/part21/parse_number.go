package part21

import (
	"bytes"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/internal/code"
)

// maxExactDigits is how many decimal digits always fit in a uint64.
const maxExactDigits = 19

// decimal is a number as it was written: ±digits×10^exponent.
type decimal struct {
	digits   uint64
	exponent int
	negative bool
	isReal   bool
	inexact  bool // digits holds only the leading ones
}

// scan reads the legal number at text[at:], which some other byte must follow. It returns at if there is none.
func (d *decimal) scan(text []byte, at int) (end int) {
	end = at
	if c := text[end]; c == '-' || c == '+' {
		d.negative = c == '-'
		end++
	}
	first, digits := end, uint64(0)
	for ; isDigit(text[end]); end++ {
		digits = digits*10 + uint64(text[end]-'0')
	}
	count := end - first
	if count == 0 {
		return at
	}
	if d.isReal = text[end] == '.'; d.isReal {
		end++
		fraction := end
		for ; isDigit(text[end]); end++ {
			digits = digits*10 + uint64(text[end]-'0')
		}
		d.exponent = fraction - end
		count += end - fraction
	}
	if d.digits = digits; count > maxExactDigits {
		d.keepLeadingDigits(text[first:end])
	}
	if d.isReal && text[end] == 'E' {
		end = d.scanExponent(text, end)
	}
	return end
}

func (d *decimal) keepLeadingDigits(text []byte) {
	d.digits = 0
	for _, c := range text {
		switch {
		case c == '.':
		case d.digits < 1e18:
			d.digits = d.digits*10 + uint64(c-'0')
		default:
			d.exponent++
			d.inexact = d.inexact || c != '0'
		}
	}
}

func (d *decimal) scanExponent(text []byte, at int) (end int) {
	end = at + 1
	sign := text[end]
	if sign == '-' || sign == '+' {
		end++
	}
	if !isDigit(text[end]) {
		return at
	}
	power := 0
	for ; isDigit(text[end]); end++ {
		power = min(power*10+int(text[end]-'0'), 1e6)
	}
	if sign == '-' {
		power = -power
	}
	d.exponent += power
	return end
}

// appendTo appends the number whose spelling is text, or reports that it is out of range.
func (d *decimal) appendTo(dst, text []byte) ([]byte, bool) {
	mantissa := int64(d.digits)
	if d.negative {
		mantissa = -mantissa
	}
	fits := d.digits <= math.MaxInt64 && !d.inexact
	if !d.isReal {
		fits = (fits || d.negative && d.digits == 1<<63) && d.exponent == 0
		return code.AppendInteger(dst, mantissa), fits
	}
	if d.digits == 0 && d.negative {
		return code.AppendFloat(dst, math.Copysign(0, -1)), true
	}
	if fits {
		if out, ok := code.AppendDecimal(dst, mantissa, d.exponent); ok {
			return out, true
		}
	}
	if d.digits < 1<<53 && d.exponent >= -code.MaxExponent && d.exponent <= code.MaxExponent {
		return code.AppendNear(dst, code.DecimalValue(mantissa, d.exponent), d.digits, d.exponent), true
	}
	f, err := strconv.ParseFloat(string(text), 64)
	return code.AppendNear(dst, f, d.digits, d.exponent), err == nil
}

func (p *parser) number() {
	var d decimal
	end := d.scan(p.buf, p.at)
	if classes[p.buf[end]]&classDelimiter != 0 && end-p.at <= maxWordBytes && p.appendNumber(&d, p.buf[p.at:end]) {
		p.at = end
		return
	}
	at := p.position()
	p.oddNumber(at, p.word())
}

func (p *parser) appendNumber(d *decimal, text []byte) bool {
	out, ok := d.appendTo(p.out, text)
	if !ok {
		return false
	}
	if p.out = out; !d.isReal {
		p.integers++
	}
	return true
}

var (
	looseReal = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([EeDd][+-]?\d+)?$`)
	// What C libraries print, Microsoft's among them.
	notANumber = regexp.MustCompile(`(?i)^[+-]?([qs]?nanq?\.?|1\.#(ind|[qs]nan)0*(e[+-]0+)?)$`)
	infinity   = regexp.MustCompile(`(?i)^[+-]?(inf(inity)?\.?|1\.#inf0*(e[+-]0+)?)$`)
)

// oddNumber reads a word that can only be a number, but that was split, or is not legal.
func (p *parser) oddNumber(at Position, word []byte) {
	var d decimal
	isLegal := d.scan(append(word, 0), 0) == len(word)
	switch {
	case isLegal && p.appendNumber(&d, word):
	case isLegal && !d.isReal:
		p.hugeInteger(at, string(word))
	case looseReal.Match(word):
		f, err := strconv.ParseFloat(strings.Replace(strings.ToUpper(string(word)), "D", "E", 1), 64)
		if err != nil {
			p.fail(at, "%.40s is too large for a 64-bit real", word)
		}
		p.warn(at, "%.40s is not a legal spelling of a real; read as %v", word, Real(f))
		p.out = code.AppendReal(p.out, f)
	case notANumber.Match(word):
		p.warn(at, "%s is not a legal real; kept as not-a-number", word)
		p.out = code.AppendReal(p.out, math.NaN())
		if p.atNaNDetail() {
			p.enclosed(')', "value")
		}
	case infinity.Match(word):
		p.warn(at, "%s is not a legal real; kept as infinity", word)
		sign := 1
		if word[0] == '-' {
			sign = -1
		}
		p.out = code.AppendReal(p.out, math.Inf(sign))
	default:
		p.fail(at, "expected a value, found %.40q", word)
	}
}

func (p *parser) atNaNDetail() bool {
	next := p.ahead(len("(snan)"))
	return bytes.HasPrefix(next, []byte("(ind)")) || bytes.HasPrefix(next, []byte("(snan)"))
}

// hugeInteger takes an integer past 64 bits as a real, if that keeps every digit.
func (p *parser) hugeInteger(at Position, word string) {
	f, err := strconv.ParseFloat(word, 64)
	if err != nil || strconv.FormatFloat(math.Abs(f), 'f', -1, 64) != strings.TrimLeft(word, "+-0") {
		p.fail(at, "the integer %.40s does not fit in 64 bits", word)
	}
	p.warn(at, "the integer %.40s does not fit in 64 bits; read as a real", word)
	p.out = code.AppendReal(p.out, f)
}
