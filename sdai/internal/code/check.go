package code

import (
	"errors"
	"strings"
)

// ErrMalformed means that bytes are not what this package writes.
var ErrMalformed = errors.New("malformed binary instance")

// CheckBody verifies an instance's encoding: its type as text, then one list for each record. Everything else in this
// package trusts its input, so bytes from a disk or a partner pass through here first.
func CheckBody(body string) error {
	at, ok := checkText(body, 0)
	if !ok {
		return ErrMalformed
	}
	name, _ := Text(body, 0)
	for range RecordCount(name) {
		if at >= len(body) || body[at] != Open {
			return ErrMalformed
		}
		if at, ok = checkValue(body, at, 0); !ok {
			return ErrMalformed
		}
	}
	if at != len(body) || !isTypeName(name) {
		return ErrMalformed
	}
	return nil
}

// CheckValue verifies that s is exactly one value.
func CheckValue(s string) error {
	if end, ok := checkValue(s, 0, 0); !ok || end != len(s) {
		return ErrMalformed
	}
	return nil
}

// RecordCount returns how many records an instance of the named type has.
func RecordCount(name string) int {
	if name == "" || name[0] != '(' {
		return 1
	}
	return strings.Count(name, " ") + 1
}

func isTypeName(name string) bool {
	if len(name) < 2 || name[0] != '(' || name[len(name)-1] != ')' {
		return IsKeyword(name)
	}
	for part := range strings.SplitSeq(name[1:len(name)-1], " ") {
		if !IsKeyword(part) {
			return false
		}
	}
	return true
}

// IsKeyword reports whether name can be written into a file as a type or an enumeration value.
func IsKeyword(name string) bool {
	name = strings.TrimPrefix(name, "!")
	for i := range len(name) {
		if c := name[i]; (c < 'A' || c > 'Z') && (c < '0' || c > '9') && c != '_' && c != '-' {
			return false
		}
	}
	return name != ""
}

func checkValue(s string, at, depth int) (end int, ok bool) {
	if at >= len(s) || depth > MaxDepth {
		return 0, false
	}
	tag := s[at]
	at++
	switch {
	case tag == Ref || tag == Integer || IsDecimal(tag):
		return checkVarint(s, at)
	case tag == Unset || tag == Derived:
		return at, true
	case tag == Float:
		return at + 8, at+8 <= len(s)
	case tag == Open:
		for at >= len(s) || s[at] != Close {
			if at, ok = checkValue(s, at, depth+1); !ok {
				return 0, false
			}
		}
		return at + 1, true
	case tag >= String && tag <= Resource:
		if end, ok = checkText(s, at); !ok {
			return 0, false
		}
		if text, _ := Text(s, at); !spellable(tag, text) {
			return 0, false
		}
		if tag == Typed {
			return checkValue(s, end, depth+1)
		}
		return end, true
	}
	return 0, false
}

// spellable keeps text that is written without escapes from becoming syntax.
func spellable(tag byte, text string) bool {
	switch tag {
	case Enum, Typed:
		return IsKeyword(text)
	case Binary:
		return strings.Trim(text, "01") == ""
	case Name:
		return len(text) > 1 && (text[0] == '#' || text[0] == '@') && IsKeyword(text[1:])
	case Resource:
		return !strings.ContainsAny(text, ">\r\n")
	}
	return true
}

func checkVarint(s string, at int) (end int, ok bool) {
	for n := 0; at+n < len(s) && n < 10; n++ {
		if b := s[at+n]; b < 0x80 {
			return at + n + 1, (n == 0 || b != 0) && (n < 9 || b == 1)
		}
	}
	return 0, false
}

func checkText(s string, at int) (end int, ok bool) {
	if _, ok := checkVarint(s, at); !ok {
		return 0, false
	}
	n, at := Uvarint(s, at)
	return at + int(n), n <= uint64(len(s)-at)
}
