// Package textfile reads text however an editor or a shell saved it.
package textfile

import (
	"bytes"
	"io"
	"io/fs"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
)

// BOM is the byte order mark in UTF-8.
const BOM = "\ufeff"

// Wide tells from a file's first four bytes whether it is UTF-16 or UTF-32, with a byte order mark or without one.
// It returns nil for any other file.
func Wide(head []byte) (enc encoding.Encoding, name string) {
	starts := func(prefix string) bool { return bytes.HasPrefix(head, []byte(prefix)) }
	zeros := func(pattern string) bool {
		for i := range len(pattern) {
			if i >= len(head) || (head[i] == 0) != (pattern[i] == '0') {
				return false
			}
		}
		return true
	}
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32"
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM), "UTF-32"
	case starts("\xff\xfe") || zeros("x0x0"):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16"
	case starts("\xfe\xff") || zeros("0x0x"):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "UTF-16"
	}
	return nil, ""
}

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// Decode returns a file's text as UTF-8, with "\n" for every line end and no byte order mark. It takes UTF-8, UTF-16
// and UTF-32. Bytes of any other encoding are an error that gives their place in the file called name.
func Decode(name string, data []byte) (string, error) {
	wide, wideName := Wide(data)
	if wide != nil {
		var err error
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return "", fault.Invalid.Errorf("%s: %w", name, err)
		}
	}
	text := strings.TrimRight(lineEnds.Replace(strings.TrimLeft(string(data), BOM)), "\x00\x1a")
	for at, r := range text {
		switch {
		case r == 0:
			return "", errorAt(name, text[:at], "a NUL byte: this is not a text file")
		case r == utf8.RuneError && wide != nil:
			return "", errorAt(name, text[:at], "damaged "+wideName+"; save the file again as UTF-8")
		case r == utf8.RuneError && !strings.HasPrefix(text[at:], "\ufffd"):
			return "", errorAt(name, text[:at], "the text is not UTF-8; save the file again as UTF-8")
		}
	}
	return text, nil
}

func errorAt(name, before, message string) error {
	line := before[strings.LastIndexByte(before, '\n')+1:]
	return fault.Invalid.Errorf("%s:%d:%d: %s", name, strings.Count(before, "\n")+1, len(line)+1, message)
}

// MaxBytes is the size of the largest file that Read takes.
const MaxBytes = 64 << 20

// Read returns the text of a file, however it was saved.
func Read(fsys fs.FS, name string, decode func(string, []byte) (string, error)) (string, error) {
	file, err := fsys.Open(name)
	if err != nil {
		return "", err
	}
	defer file.Close()
	const copies = 4 // while it is read and decoded
	data, err := io.ReadAll(memory.NewMeter(memory.ContextOf(fsys)).Reader(io.LimitReader(file, MaxBytes+1), copies))
	if err != nil {
		return "", err
	} else if len(data) > MaxBytes {
		return "", fault.Limit.Errorf("%s is larger than the limit of %d MB", name, MaxBytes>>20)
	}
	return decode(name, data)
}
