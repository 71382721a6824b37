package part21

import (
	"fmt"
	"io"
	"runtime"
	"slices"

	"github.com/stepmesh/stepmesh/internal/rescue"
)

// batchSize is how many instances one goroutine formats at a time.
const batchSize = 4096

// Write writes a file: one instance a line, in the order given, in ASCII, and with every real exact. It supplies any of
// the three required header entities that h lacks.
func Write(w io.Writer, h Header, instances []Instance) error {
	if _, err := w.Write(h.appendSpelling(nil)); err != nil {
		return err
	}
	sections := h.Sections
	if len(sections) == 0 {
		sections = []Section{{}}
	}
	for i, members := range bySection(sections, instances) {
		opening := "DATA"
		if params := sections[i].Params; params.Kind() == KindList {
			opening += params.String()
		}
		if _, err := io.WriteString(w, opening+";\n"); err != nil {
			return err
		}
		if err := writeInstances(w, members); err != nil {
			return err
		}
		if _, err := io.WriteString(w, "ENDSEC;\n"); err != nil {
			return err
		}
	}
	_, err := io.WriteString(w, endKeyword+";\n")
	return err
}

func (h Header) appendSpelling(dst []byte) []byte {
	dst = append(dst, startKeyword+";\nHEADER;\n"...)
	for _, entity := range h.completeEntities() {
		dst = fmt.Appendf(dst, "%v;\n", entity)
	}
	dst = append(dst, "ENDSEC;\n"...)
	if len(h.Anchors) > 0 {
		dst = append(dst, "ANCHOR;\n"...)
		for _, anchor := range h.Anchors {
			dst = fmt.Appendf(dst, "<%s>=%v", anchor.Name, anchor.Value)
			for _, tag := range anchor.Tags {
				dst = fmt.Appendf(dst, "{%s:%v}", tag.Name, tag.Value)
			}
			dst = append(dst, ";\n"...)
		}
		dst = append(dst, "ENDSEC;\n"...)
	}
	if len(h.References) > 0 {
		dst = append(dst, "REFERENCE;\n"...)
		for _, reference := range h.References {
			dst = fmt.Appendf(dst, "%v=<%s>;\n", reference.Name, reference.URI)
		}
		dst = append(dst, "ENDSEC;\n"...)
	}
	return dst
}

func (h Header) completeEntities() []Record {
	entities := slices.Clone(h.Entities)
	for place, required := range NewHeader("").Entities {
		if !h.has(required.Name) {
			entities = slices.Insert(entities, place, required)
		}
	}
	return entities
}

func bySection(sections []Section, instances []Instance) [][]Instance {
	if len(sections) == 1 {
		return [][]Instance{instances}
	}
	sectionOf := map[ID]int{}
	for i, section := range sections {
		for _, id := range section.Members {
			sectionOf[id] = i
		}
	}
	members := make([][]Instance, len(sections))
	for _, in := range instances {
		members[sectionOf[in.ID]] = append(members[sectionOf[in.ID]], in)
	}
	return members
}

// writeInstances formats a few batches ahead of the one that it is writing.
func writeInstances(w io.Writer, instances []Instance) error {
	var pending []func() []byte
	ahead := 2 * runtime.GOMAXPROCS(0)
	var spare []byte
	for len(instances) > 0 || len(pending) > 0 {
		if len(instances) > 0 && len(pending) < ahead {
			size := min(batchSize, len(instances))
			pending = append(pending, formatInBackground(spare[:0], instances[:size]))
			instances, spare = instances[size:], nil
			continue
		}
		spare, pending = pending[0](), pending[1:]
		if _, err := w.Write(spare); err != nil {
			return err
		}
	}
	return nil
}

// formatInBackground returns the function that waits for the text.
func formatInBackground(dst []byte, batch []Instance) func() []byte {
	var formatting rescue.Team
	formatting.Go(func() {
		text := dst
		for _, in := range batch {
			text = append(in.appendSpelling(text), '\n')
		}
		dst = text
	})
	return func() []byte {
		formatting.Wait()
		return dst
	}
}
