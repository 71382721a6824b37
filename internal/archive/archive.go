// Package archive opens the gzip and zip containers that STEP files travel in, within limits. Nothing is ever
// unpacked to a disk.
package archive

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/klauspost/compress/gzip"

	"github.com/stepmesh/stepmesh/internal/fault"
)

// A container may expand to freeBytes plus maxRatio times its size. STEP text compresses 4 to 30 times.
const (
	freeBytes = 32 << 20
	maxRatio  = 200
)

func startsWith(r *bufio.Reader, magic string) bool {
	head, _ := r.Peek(len(magic)) // a failure comes back on the next read
	return string(head) == magic
}

// IsGzip reports whether r is about to yield a gzip stream.
func IsGzip(r *bufio.Reader) bool { return startsWith(r, "\x1f\x8b") }

// IsZip reports whether r is about to yield a zip archive.
func IsZip(r *bufio.Reader) bool { return startsWith(r, "PK\x03\x04") || startsWith(r, "PK\x05\x06") }

// Gunzip returns the content of a gzip stream.
func Gunzip(r io.Reader) (io.Reader, error) {
	packed := &source{Reader: r}
	stream := &gzipStream{packed: bufio.NewReaderSize(packed, 64<<10)}
	if err := stream.member.Reset(stream.packed); err != nil {
		return nil, packed.blame(err)
	}
	return &expansion{stream, &budget{packed: packed}}, nil
}

// gzipStream reads member after member, and unlike gzip.Reader it allows the padding that block devices add.
type gzipStream struct {
	packed *bufio.Reader
	member gzip.Reader
}

func (g *gzipStream) Read(p []byte) (int, error) {
	g.member.Multistream(false)
	n, err := g.member.Read(p)
	if !errors.Is(err, io.EOF) {
		return n, err
	}
	if IsGzip(g.packed) {
		return n, g.member.Reset(g.packed)
	}
	for {
		rest, err := g.packed.Peek(g.packed.Size())
		if len(bytes.Trim(rest, "\x00\x1a\r\n")) > 0 {
			return n, gzip.ErrHeader
		}
		if _, _ = g.packed.Discard(len(rest)); err != nil {
			return n, err
		}
	}
}

// source counts the packed bytes, and remembers a failure to read them.
type source struct {
	io.Reader
	size int64
	err  error
}

func (s *source) Read(p []byte) (int, error) {
	n, err := s.Reader.Read(p)
	if s.size += int64(n); err != nil && err != io.EOF {
		s.err = err
	}
	return n, err
}

// blame tells a failure of the disk or the network from a damaged container.
func (s *source) blame(err error) error {
	if s.err != nil {
		return s.err
	}
	return fault.Invalid.Errorf("the compressed data is damaged or cut short (%w); get a new copy", err)
}

// budget is shared by the members of one archive.
type budget struct {
	packed   *source
	expanded int64
}

func (b *budget) spend(n int) error {
	if b.expanded += int64(n); b.expanded > freeBytes+maxRatio*b.packed.size {
		return fault.Limit.Errorf("the file expands to more than %d times its size; unpack it yourself first", maxRatio)
	}
	return nil
}

type expansion struct {
	content io.Reader
	budget  *budget
}

func (e *expansion) Read(p []byte) (int, error) {
	n, err := e.content.Read(p)
	if err != nil && err != io.EOF {
		return n, e.budget.packed.blame(err)
	}
	if err := e.budget.spend(n); err != nil {
		return 0, err
	}
	return n, err
}
