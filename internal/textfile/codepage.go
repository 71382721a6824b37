package textfile

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"

	"github.com/stepmesh/stepmesh/internal/fault"
)

// windowsNames are the names that Windows users know and the registries lack.
var windowsNames = map[string]string{"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5"}

// CodePage returns the encoding of that name. It returns nil for no name and for Unicode, which is known by its bytes.
func CodePage(name string) (encoding.Encoding, error) {
	label := strings.ToLower(name)
	if known, ok := windowsNames[label]; ok {
		label = known
	}
	page, _ := ianaindex.IANA.Encoding(label)
	if page == nil {
		page, _ = htmlindex.Get(label)
	}
	if name == "" || page == unicode.UTF8 || strings.HasPrefix(label, "utf-16") {
		return nil, nil
	} else if page == nil || !extendsASCII(page) {
		return nil, fault.Usage.Errorf(
			"%q is not an encoding of text files; try windows-1252, windows-1251, shift_jis, gbk, big5 or euc-kr", name)
	}
	return page, nil
}

func extendsASCII(page encoding.Encoding) bool {
	const sample = "Az09 \\'~{\x1b$B"
	text, err := page.NewDecoder().String(sample)
	return err == nil && text == sample
}

// IsUnicode reports whether a file is in UTF-8, UTF-16 or UTF-32.
func IsUnicode(data []byte) bool {
	wide, _ := Wide(data)
	return wide != nil || utf8.Valid(data)
}

// DecodeFrom is Decode for a file that is either in Unicode or in the given code page.
func DecodeFrom(page encoding.Encoding, name string, data []byte) (string, error) {
	if IsUnicode(data) {
		return Decode(name, data)
	}
	data, err := page.NewDecoder().Bytes(bytes.TrimPrefix(data, []byte(BOM)))
	if err != nil {
		return "", fault.Invalid.Errorf("%s: %w", name, err)
	} else if before, _, found := bytes.Cut(data, []byte("\ufffd")); found && page != charmap.Windows1252 {
		return "", errorAt(name, lineEnds.Replace(string(before)), "these bytes are no text in the named encoding")
	}
	return Decode(name, data)
}

// DecodeLegacy is Decode for formats older than Unicode, whose other characters stand only in comments:
// a file that is not Unicode is read as Windows-1252.
func DecodeLegacy(name string, data []byte) (string, error) {
	return DecodeFrom(charmap.Windows1252, name, data)
}
