package part21

import (
	"io"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/hugepage"
)

const (
	maxInstances  = 1_000_000_000
	instanceBytes = 48 // of memory, besides what its text takes
)

// File is the content of a Part 21 file.
type File struct {
	Header    Header
	Instances []Instance // in ascending order of ID, each ID once

	Warnings        []Warning // the first few of each kind, in order of position
	OmittedWarnings int       // how many more there were

	ledger *ledger
}

// Read reads a whole file, to its last byte. The file may be compressed with gzip, or be a zip archive of one model.
// When the content is at fault, the error is an *Error.
func Read(src io.Reader, opts ReadOptions) (_ *File, err error) {
	r, err := NewReader(src, opts)
	if err != nil {
		return nil, err
	}
	defer catchRefusal(&err)
	f := &File{ledger: r.readAll()}
	defined := definedIn(f.ledger)
	f.Instances = r.arrange(f, defined)
	if !r.referred.surelyWithin(defined) {
		r.findDangling(f, defined)
	}
	f.Header = r.Header()
	f.Warnings, f.OmittedWarnings = r.Warnings()
	return f, nil
}

// Positions returns where each of the instances starts in the file. It passes over the whole file, so ask for all at
// once.
func (f *File) Positions(ids ...ID) map[ID]Position {
	wanted := make(map[ID]bool, len(ids))
	for _, id := range ids {
		wanted[id] = true
	}
	found := make(map[ID]Position, len(ids))
	if f.ledger == nil {
		return found
	}
	for in, at := range f.ledger.all() {
		if len(wanted) == 0 {
			break
		}
		if wanted[in.ID] {
			found[in.ID] = at
			delete(wanted, in.ID)
		}
	}
	return found
}

func (r *Reader) readAll() *ledger {
	l := newLedger()
	for start := 0; ; start = len(r.out) {
		in, ok := r.next()
		if !ok {
			break
		}
		if l.add(in, len(r.out)-start); l.count > maxInstances {
			r.refuse(fault.Limit, in.at, "the file has more than the limit of %d instances", maxInstances)
		}
		r.grow(instanceBytes)
		if last := len(r.sections) - 1; last > 0 {
			r.sections[last].Members = append(r.sections[last].Members, in.id)
		}
		if len(r.out) >= chunkBytes {
			l.seal(r.out)
			r.out = r.out[:0]
		}
	}
	l.seal(r.out)
	for i, section := range r.sections {
		slices.Sort(section.Members)
		r.sections[i].Members = slices.Compact(section.Members)
	}
	return l
}

// arrange puts the instances in order, and deals with IDs that are defined twice.
func (r *Reader) arrange(f *File, defined *definedIDs) []Instance {
	instances := hugepage.Make[Instance](defined.count)
	for in, at := range f.ledger.all() {
		place, _ := defined.rank(in.ID)
		switch {
		case defined.count == f.ledger.count || instances[place].body == "":
			instances[place] = in
		case instances[place] == in:
			r.warn(at, "#%d is defined again with the same content; it counts once", in.ID)
		default:
			r.fail(at, "#%d is already defined on line %d with other content, so references to it are ambiguous; "+
				"export the file again", in.ID, f.Positions(in.ID)[in.ID].Line)
		}
	}
	return instances
}

// findDangling warns of references to nothing. One whose number is too long for an instance gets the lowest free number
// instead, since new instances are numbered above all that a graph mentions.
func (r *Reader) findDangling(f *File, defined *definedIDs) {
	elsewhere := map[ID]bool{}
	for _, reference := range r.header.References {
		if id, ok := reference.Name.Ref(); ok {
			elsewhere[id] = true
		}
	}
	dangles := func(id ID) bool {
		_, ok := defined.rank(id)
		return !ok && !elsewhere[id]
	}
	var free ID
	for !dangles(free) {
		free++
	}
	shorten := func(id ID) ID {
		if id > highestID {
			return free
		}
		return id
	}
	for in, at := range f.ledger.all() {
		tooLong := false
		for id := range in.Refs() {
			if id > highestID {
				r.warn(at, "#%d refers to #%d, which is not defined; kept as a reference to #%d", in.ID, id, free)
				tooLong = true
			} else if dangles(id) {
				r.warn(at, "#%d refers to #%d, which is not defined", in.ID, id)
			}
		}
		if tooLong {
			place, _ := defined.rank(in.ID)
			f.Instances[place] = in.MapRefs(shorten)
		}
	}
}
