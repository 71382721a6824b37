package part21

import "slices"

// Attribute is what the reader can be told about one parameter of a record.
type Attribute struct {
	// MaxReals is the most reals that it can hold: 1 for a real, 3 for a list of up to three. It is 0 for other types
	// and for aggregates without a bound.
	MaxReals int
}

// Expectations gives the attributes of each record of a type, named as by Instance.Type, or nil for a type that it does
// not know. The reader asks once for each type.
type Expectations func(typeName string) [][]Attribute

const decimalCommaAdvice = "export the file again with a decimal point"

// maxRememberedTypes bounds the memory of a Reader. The largest schemas have a few thousand entities.
const maxRememberedTypes = 1 << 16

type expectation struct {
	records  [][]Attribute
	hasReals bool
}

func (r *Reader) expectationOf(typeName []byte) *expectation {
	if r.expectations == nil {
		return nil
	}
	expected, known := r.expected[string(typeName)]
	if known || len(r.expected) == maxRememberedTypes {
		return expected
	}
	name := string(typeName)
	if records := r.expectations(name); len(records) == len(TypeNames(name)) {
		expected = &expectation{records: records}
		for _, attribute := range slices.Concat(records...) {
			expected.hasReals = expected.hasReals || attribute.MaxReals > 0
		}
	}
	r.expected[name] = expected
	return expected
}

// compareIfOdd spares most instances a second look, by the number of attributes in each of their records.
func (r *Reader) compareIfOdd(id ID, at Position, expected *expectation, start int, counts ...int) {
	if expected == nil {
		return
	}
	fits := slices.EqualFunc(expected.records, counts, func(attributes []Attribute, count int) bool { return len(attributes) == count })
	if !fits || r.integers > 0 && expected.hasReals {
		r.compare(Instance{id, string(r.out[start:])}, at, expected)
	}
}

// compare warns of a wrong number of attributes, and refuses reals that decimal commas have split in two.
func (r *Reader) compare(in Instance, at Position, expected *expectation) {
	for i, attributes := range expected.records {
		params, count, split := in.Params(i), 0, false
		for v := range params.Members() {
			if count < len(attributes) && attributes[count].MaxReals > 0 {
				split = split || isSplit(v, attributes[count].MaxReals, func() bool { return params.Len() > len(attributes) })
			}
			count++
		}
		if split {
			r.fail(at, "#%d has integers where fewer reals belong, so it was written with decimal commas and its "+
				"numbers cannot be told apart; "+decimalCommaAdvice, in.ID)
		}
		if count != len(attributes) {
			r.warn(at, "#%d: %s has %d attributes, and the schema gives it %d; kept as written",
				in.ID, TypeNames(in.Type())[i], count, len(attributes))
		}
	}
}

func isSplit(v Value, maxReals int, recordIsTooLong func() bool) bool {
	if v.Kind() == KindInteger {
		return recordIsTooLong()
	}
	return v.At(0).Kind() == KindInteger && v.Len() > maxReals
}
