package replication

import "github.com/stepmesh/stepmesh/internal/memory"

// The memory that a reader takes for each thing that it builds.
const (
	valueBytes    = 48
	textCopies    = 4
	instanceBytes = 200
)

// built counts what a reader of edits has made. A fraction of a bit can stand for a value, or repeat a long text.
type built struct {
	values, text uint64
	meter        *memory.Meter
}

// build ends the reading before it makes more than a writer would have sent as edits, or than there is memory for.
func (e *edits) build(values uint64, text, more int) {
	if !e.Reading() {
		return
	}
	b := &e.built
	b.values += min(values, maxEditBytes+1)
	b.text += uint64(text)
	if b.values > maxEditBytes || b.text > 2*maxEditBytes {
		panic(malformed{})
	}
	if b.meter.Add(valueBytes*int64(values)+int64(textCopies*text+more)) != nil {
		panic(malformed{}) // the context has the cause
	}
}
