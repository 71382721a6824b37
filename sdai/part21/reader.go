package part21

import (
	"errors"
	"io"

	"github.com/stepmesh/stepmesh/internal/textfile"
)

// ReadOptions adjusts reading. The zero value is ready for use.
type ReadOptions struct {
	// Name is what warnings and errors call the file.
	Name string
	// Encoding names the encoding of raw bytes in strings, such as "shift_jis" or "windows-1251". Without it they are
	// UTF-8, and a string that is not is read as Latin-1, with a warning. A byte order mark overrules it.
	Encoding string
	// Strict makes the first warning an error.
	Strict bool
	// Expect, if set, is called with the header and may return what the file's schema says about each type. The reader
	// then warns of a wrong number of attributes, and refuses reals that were written with decimal commas.
	Expect func(Header) Expectations
	// Grow, if set, is told of about how many more bytes of memory the file takes, as it is read. Its error ends that.
	Grow func(bytes int64) error
}

// Reader yields the instances of a file in the order written. It keeps none of them, so unlike Read it does not notice
// an ID that is defined twice or not at all.
type Reader struct {
	parser
	header Header
	err    error // what Next returns from now on

	sections []Section
	scopes   []placed
	typeName []byte // of the complex instance in hand

	expectations Expectations
	expected     map[string]*expectation
}

// NewReader reads a file up to its first instance. The file may be compressed with gzip, or be a zip archive of one
// model, which is then held in memory.
func NewReader(src io.Reader, opts ReadOptions) (_ *Reader, err error) {
	r := &Reader{expected: map[string]*expectation{}}
	r.scanner = scanner{
		report: report{name: opts.Name, strict: opts.Strict, counts: map[string]int{}},
		buf:    make([]byte, 1, bufferSize), line: 1, afterCR: -1, onGrow: opts.Grow,
	}
	if r.decoder, err = decoderFor(opts.Encoding); err != nil {
		return nil, err
	}
	text, err := unwrap(src)
	if err != nil {
		return nil, inFile(opts.Name, err)
	}
	head, err := text.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, inFile(opts.Name, err)
	}
	defer catchRefusal(&err)
	r.src = text
	if wide, name := textfile.Wide(head); wide != nil {
		r.warn(Position{1, 1}, "the file is in %s, and Part 21 is in UTF-8; converted", name)
		r.src, r.decoder = wide.NewDecoder().Reader(text), nil
	}
	r.findStart()
	r.headerSection()
	r.nextSection(Position{})
	if opts.Expect != nil {
		r.expectations = opts.Expect(r.Header())
	}
	return r, nil
}

// Header returns what the file holds besides its instances. Its Sections are complete only at the end of the file, and
// only Read lists their Members.
func (r *Reader) Header() Header {
	h := r.header
	if len(r.sections) > 1 || len(r.sections) == 1 && r.sections[0].Params.Kind() != KindUnset {
		h.Sections = r.sections
	}
	return h
}

// Warnings returns the warnings so far: the first few of each kind, in order of position, and how many more there were.
func (r *Reader) Warnings() (warnings []Warning, omitted int) { return r.sorted(), r.omitted }

// Next returns the next instance and where it starts. After the last, it returns io.EOF.
func (r *Reader) Next() (Instance, Position, error) {
	if r.err != nil {
		return Instance{}, Position{}, r.err
	}
	var in placed
	func() {
		defer catchRefusal(&r.err)
		var ok bool
		r.out = r.out[:0]
		if in, ok = r.next(); !ok {
			r.err = io.EOF
		}
	}()
	if r.err != nil {
		return Instance{}, Position{}, r.err
	}
	return Instance{in.id, string(r.out)}, in.at, nil
}

// next appends the encoding of the next instance to r.out, or reports that there is none.
func (r *Reader) next() (placed, bool) {
	for r.inData {
		r.statement = r.offset()
		switch c := r.token(); {
		case c == '#':
			if in, complete := r.instance(); complete {
				return in, true
			}
		case c == ';':
			r.warn(r.position(), "a semicolon is doubled")
			r.at++
		case len(r.scopes) > 0:
			return r.closeScope(), true
		default:
			r.endData()
		}
	}
	return placed{}, false
}

func (r *Reader) endData() {
	const want = "an instance or ENDSEC"
	r.inData = false
	switch name, at := r.statementKeyword(want); name {
	case "ENDSEC":
		r.endStatement()
		r.nextSection(at)
	case endKeyword:
		r.warn(at, "the DATA section is not closed by ENDSEC")
		r.trailer()
	default:
		r.fail(at, "expected %s, found %.40q", want, name)
	}
}

// nextSection reads up to the first instance of a DATA section, or else to the end of the file.
func (r *Reader) nextSection(lastEnd Position) {
	const want = "DATA or " + endKeyword
	for {
		if r.token(); r.atEnd() && len(r.sections) > 0 {
			r.warn(lastEnd, "the file ends without %s;", endKeyword)
			return
		}
		switch name, at := r.statementKeyword(want); name {
		case "ANCHOR":
			r.anchorSection()
		case "REFERENCE":
			r.referenceSection()
		case signatureKeyword:
			r.signatureSection(at)
		case "DATA":
			var section Section
			if r.token() == '(' {
				section.Params = r.headerValue()
			}
			r.endStatement()
			r.sections, r.inData = append(r.sections, section), true
			return
		case endKeyword:
			r.trailer()
			return
		default:
			r.fail(at, "expected %s, found %.40q", want, name)
		}
	}
}
