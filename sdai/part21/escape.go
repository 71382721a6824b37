package part21

import (
	"bytes"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// pages are the parts of ISO 8859 that \PA\ to \PI\ select.
var pages = [...]*charmap.Charmap{
	charmap.ISO8859_1, charmap.ISO8859_2, charmap.ISO8859_3, charmap.ISO8859_4, charmap.ISO8859_5,
	charmap.ISO8859_6, charmap.ISO8859_7, charmap.ISO8859_8, charmap.ISO8859_9,
}

const (
	pageEscape = `\S\`
	endOfRun   = `\X0\`
)

// unescaper reads the escapes of one string, and notes what is illegal in them.
type unescaper struct {
	page                          int
	lowerHex, unterminated, stray bool
	awaitsCharacter               bool // the text ended in \S\
}

func endsInPageEscape(raw []byte) bool {
	if !bytes.HasSuffix(raw, []byte(pageEscape)) {
		return false
	}
	var u unescaper
	u.appendAll(nil, raw)
	return u.awaitsCharacter
}

func (u *unescaper) appendAll(dst, raw []byte) []byte {
	for {
		plain := bytes.IndexByte(raw, '\\')
		if plain < 0 {
			return append(dst, raw...)
		}
		dst, raw = append(dst, raw[:plain]...), raw[plain:]
		out, length := u.appendEscape(dst, raw)
		if length == 0 {
			dst, raw, u.stray = append(dst, '\\'), raw[1:], true
		} else {
			dst, raw = out, raw[length:]
		}
	}
}

// appendEscape appends what the escape at the start of raw means and returns its length, or 0 if it is not one.
func (u *unescaper) appendEscape(dst, raw []byte) ([]byte, int) {
	starts := func(prefix string) bool { return bytes.HasPrefix(raw, []byte(prefix)) }
	switch {
	case starts(`\\`):
		return append(dst, '\\'), 2
	case starts(`\X2\`):
		return u.appendRun(dst, raw, 4)
	case starts(`\X4\`):
		return u.appendRun(dst, raw, 8)
	case starts(`\X\`) && len(raw) >= 5:
		if r, ok := hexValue(raw[3:5]); ok {
			u.lowerHex = u.lowerHex || hasLowerHex(raw[3:5])
			return utf8.AppendRune(dst, r), 5
		}
	case starts(pageEscape) && len(raw) == len(pageEscape):
		u.awaitsCharacter = true
	case starts(pageEscape) && raw[3] >= ' ' && raw[3] < utf8.RuneSelf:
		if r := pages[u.page].DecodeByte(raw[3] + 0x80); r != utf8.RuneError {
			return utf8.AppendRune(dst, r), 4
		}
	case starts(`\P`) && len(raw) >= 4 && raw[3] == '\\' && int(raw[2]-'A') < len(pages):
		u.page = int(raw[2] - 'A')
		return dst, 4
	}
	return dst, 0
}

// appendRun reads a \X2\ or \X4\ run of characters, each of width digits.
func (u *unescaper) appendRun(dst, raw []byte, width int) ([]byte, int) {
	const start = len(`\X2\`)
	unitAt := func(at int) (rune, bool) {
		if at+width > len(raw) {
			return 0, false
		}
		return hexValue(raw[at : at+width])
	}
	end := start
	for r, ok := unitAt(end); ok; r, ok = unitAt(end) {
		if end += width; utf16.IsSurrogate(r) {
			low, _ := unitAt(end)
			if r, end = utf16.DecodeRune(r, low), end+width; r == utf8.RuneError {
				return dst, 0
			}
		}
		if !utf8.ValidRune(r) {
			return dst, 0
		}
		dst = utf8.AppendRune(dst, r)
	}
	closed := bytes.HasPrefix(raw[end:], []byte(endOfRun))
	if !closed && (end == start || end < len(raw)) {
		return dst, 0
	}
	u.lowerHex = u.lowerHex || hasLowerHex(raw[start:end])
	if !closed {
		u.unterminated = true
		return dst, end
	}
	return dst, end + len(endOfRun)
}

func hexValue(digits []byte) (value rune, ok bool) {
	for _, c := range digits {
		switch lower := c | 0x20; {
		case isDigit(c):
			value = value<<4 | rune(c-'0')
		case lower >= 'a' && lower <= 'f':
			value = value<<4 | rune(lower-'a'+10)
		default:
			return 0, false
		}
	}
	return value, true
}

func hasLowerHex(digits []byte) bool { return bytes.ContainsAny(digits, "abcdef") }

// appendQuoted appends text as a string that every edition allows: printable ASCII and escapes.
func appendQuoted(dst []byte, text string) []byte {
	dst = append(dst, '\'')
	for text != "" {
		plain := 0
		for plain < len(text) && classes[text[plain]]&classPlain != 0 {
			plain++
		}
		if dst, text = append(dst, text[:plain]...), text[plain:]; text == "" {
			break
		}
		switch c := text[0]; {
		case c == '\'' || c == '\\':
			dst, text = append(dst, c, c), text[1:]
		case c < utf8.RuneSelf:
			dst, text = appendHex(append(dst, `\X\`...), rune(c), 2), text[1:]
		default:
			dst, text = appendEscapedRun(dst, text)
		}
	}
	return append(dst, '\'')
}

// appendEscapedRun escapes the leading characters of text that need the same number of digits.
func appendEscapedRun(dst []byte, text string) (out []byte, rest string) {
	first, _ := utf8.DecodeRuneInString(text)
	wide, opener, width := first > 0xffff, `\X2\`, 4
	if wide {
		opener, width = `\X4\`, 8
	}
	dst = append(dst, opener...)
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		if r < utf8.RuneSelf || r > 0xffff != wide {
			break
		}
		if size == 1 {
			r = rune(text[0]) // not UTF-8: kept as Latin-1, as on reading
		}
		dst, text = appendHex(dst, r, width), text[size:]
	}
	return append(dst, endOfRun...), text
}

func appendHex(dst []byte, value rune, width int) []byte {
	for shift := 4 * (width - 1); shift >= 0; shift -= 4 {
		dst = append(dst, "0123456789ABCDEF"[value>>shift&15])
	}
	return dst
}
