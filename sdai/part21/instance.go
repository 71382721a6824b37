package part21

import (
	"iter"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/internal/code"
)

// Record is a keyword and its parameters: a simple instance, one part of a complex instance, or a header entity.
type Record struct {
	Name   string // upper case
	Params Value  // a list
}

// NewRecord returns the record name(params...).
func NewRecord(name string, params ...Value) Record {
	return Record{strings.ToUpper(name), List(params...)}
}

// Instance is one entity instance. It is immutable and stays encoded until it is read. Two instances are the same
// exactly when they are ==.
type Instance struct {
	ID   ID
	body string // the type as text, then one list for each record
}

// NewInstance returns the simple instance #id=name(params...).
func NewInstance(id ID, name string, params ...Value) Instance {
	return Instance{id, string(appendList(code.AppendText(nil, strings.ToUpper(name)), params))}
}

// NewComplex returns a complex instance. Its records are put in alphabetical order.
func NewComplex(id ID, records ...Record) Instance {
	records = slices.Clone(records)
	slices.SortStableFunc(records, func(a, b Record) int { return strings.Compare(a.Name, b.Name) })
	names := make([]string, len(records))
	for i, r := range records {
		names[i] = r.Name
	}
	body := code.AppendText(nil, "("+strings.Join(names, " ")+")")
	for _, r := range records {
		body = r.Params.appendTo(body)
	}
	return Instance{id, string(body)}
}

// DecodeInstance checks and wraps what Instance.Encoded returned.
func DecodeInstance(id ID, encoded string) (Instance, error) {
	if err := code.CheckBody(encoded); err != nil {
		return Instance{}, err
	}
	return Instance{id, encoded}, nil
}

// Encoded returns the bytes of the instance without its ID. Instances of equal type and values have equal bytes.
func (in Instance) Encoded() string { return in.body }

func (in Instance) split() (name, tokens string) {
	if in.body == "" {
		return "", ""
	}
	name, at := code.Text(in.body, 0)
	return name, in.body[at:]
}

// Type returns the upper-case name of the instance's type. For a complex instance it is the names of the records, as
// in "(LENGTH_UNIT NAMED_UNIT SI_UNIT)".
func (in Instance) Type() string {
	name, _ := in.split()
	return name
}

// TypeNames returns the names of the records of an instance whose Type is name.
func TypeNames(name string) []string { return strings.Fields(strings.Trim(name, "()")) }

// IsComplex reports whether the instance is written as several records in brackets.
func (in Instance) IsComplex() bool { return strings.HasPrefix(in.Type(), "(") }

// Records returns the records of the instance: one, unless it is complex.
func (in Instance) Records() []Record {
	name, tokens := in.split()
	names := TypeNames(name)
	records := make([]Record, len(names))
	for i, name := range names {
		end := code.ValueEnd(tokens, 0)
		records[i], tokens = Record{name, Value{tokens[:end]}}, tokens[end:]
	}
	return records
}

// Params returns the parameter list of the record at a position, counted from 0, or unset if there is none.
func (in Instance) Params(record int) Value {
	name, tokens := in.split()
	if record == 0 && !strings.HasPrefix(name, "(") {
		return Value{tokens}
	}
	for ; tokens != ""; record-- {
		end := code.ValueEnd(tokens, 0)
		if record == 0 {
			return Value{tokens[:end]}
		}
		tokens = tokens[end:]
	}
	return Value{}
}

// Param returns parameter i of a simple instance, counted from 0, or unset if there is none.
func (in Instance) Param(i int) Value { return in.Params(0).At(i) }

// WithParam returns the instance with one parameter of one record replaced. A short record is padded with unset.
func (in Instance) WithParam(record, i int, v Value) Instance {
	records := in.Records()
	params := records[record].Params.Slice()
	params = append(params, make([]Value, max(0, i+1-len(params)))...)
	params[i] = v
	if !in.IsComplex() {
		return NewInstance(in.ID, in.Type(), params...)
	}
	records[record].Params = List(params...)
	return NewComplex(in.ID, records...)
}

// Refs yields every reference that the instance makes, in order.
func (in Instance) Refs() iter.Seq[ID] {
	// In this form it is inlined, and a loop over it allocates nothing.
	return func(yield func(ID) bool) {
		_, tokens := in.split()
		refsIn(tokens)(yield)
	}
}

// MapRefs returns the instance with each reference replaced. Its own ID stays.
func (in Instance) MapRefs(to func(ID) ID) Instance {
	var scratch [256]byte
	return Instance{in.ID, string(in.AppendMapped(scratch[:0], to))}
}

// AppendMapped appends what MapRefs(to).Encoded() would return. With a constant to, that is the instance's own values.
func (in Instance) AppendMapped(dst []byte, to func(ID) ID) []byte {
	_, tokens := in.split()
	return appendMapped(append(dst, in.body[:len(in.body)-len(tokens)]...), tokens, to)
}

// Leaves yields every value that is neither a list nor typed, at any depth, in order.
func (in Instance) Leaves() iter.Seq[Value] {
	return func(yield func(Value) bool) {
		_, tokens := in.split()
		for at := 0; at < len(tokens); {
			end := code.TokenEnd(tokens, at)
			if isLeaf(tokens[at]) && !yield(valueOf(tokens[at:end])) {
				return
			}
			at = end
		}
	}
}

// MapLeaves returns the instance with each value that Leaves yields replaced.
func (in Instance) MapLeaves(to func(Value) Value) Instance {
	var scratch [256]byte
	name, tokens := in.split()
	body := code.AppendText(scratch[:0], name)
	for at := 0; at < len(tokens); {
		end := code.TokenEnd(tokens, at)
		if isLeaf(tokens[at]) {
			body = to(valueOf(tokens[at:end])).appendTo(body)
		} else {
			body = append(body, tokens[at:end]...)
		}
		at = end
	}
	return Instance{in.ID, string(body)}
}

func isLeaf(tag byte) bool { return tag != code.Open && tag != code.Close && tag != code.Typed }
