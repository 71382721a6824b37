package part21

import (
	"bufio"
	"io"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"

	"github.com/stepmesh/stepmesh/internal/archive"
	"github.com/stepmesh/stepmesh/internal/fault"
)

// unwrap returns the text inside a container, which is known by its content: files are often misnamed.
func unwrap(r io.Reader) (*bufio.Reader, error) {
	in := bufio.NewReader(r)
	if _, err := in.Peek(4); err != nil && err != io.EOF {
		return nil, err
	}
	if archive.IsZip(in) {
		member, err := onlyModel(in)
		if err != nil {
			return nil, err
		}
		in = bufio.NewReader(member)
	}
	if archive.IsGzip(in) {
		content, err := archive.Gunzip(in)
		if err != nil {
			return nil, err
		}
		in = bufio.NewReader(content)
	}
	return in, nil
}

func onlyModel(r io.Reader) (io.Reader, error) {
	zip, err := archive.ReadZip(r)
	if err != nil {
		return nil, err
	}
	names, err := zip.Models()
	if err != nil {
		return nil, err
	}
	if len(names) > 1 {
		return nil, fault.Invalid.Errorf("the zip archive holds %d STEP files, such as %q and %q; unpack it and name one",
			len(names), names[0], names[1])
	}
	return zip.Open(names[0])
}

// codePages are the names that Windows users know and the registries lack.
var codePages = map[string]string{"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5"}

// decoderFor returns the decoder of raw bytes in strings, or nil for UTF-8.
func decoderFor(name string) (*encoding.Decoder, error) {
	if name == "" {
		return nil, nil
	}
	label := strings.ToLower(name)
	if known, ok := codePages[label]; ok {
		label = known
	}
	enc, _ := ianaindex.IANA.Encoding(label)
	if enc == nil {
		enc, _ = htmlindex.Get(label)
	}
	if enc == unicode.UTF8 || strings.HasPrefix(label, "utf-16") { // a file in UTF-16 is known by its first bytes
		return nil, nil
	}
	if enc == nil || !extendsASCII(enc) {
		return nil, fault.Usage.Errorf(
			"%q is not an encoding of STEP files; try windows-1252, windows-1251, shift_jis, gbk, big5 or euc-kr", name)
	}
	return enc.NewDecoder(), nil
}

func extendsASCII(enc encoding.Encoding) bool {
	const sample = "Az09 \\'~{\x1b$B"
	text, err := enc.NewDecoder().String(sample)
	return err == nil && text == sample
}
