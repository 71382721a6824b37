package part21

import (
	"bufio"
	"io"

	"golang.org/x/text/encoding"

	"github.com/stepmesh/stepmesh/internal/archive"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/textfile"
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

// decoderFor returns the decoder of raw bytes in strings, or nil for UTF-8.
func decoderFor(name string) (*encoding.Decoder, error) {
	page, err := textfile.CodePage(name)
	if page == nil {
		return nil, err
	}
	return page.NewDecoder(), nil
}
