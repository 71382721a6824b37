package design

import (
	"slices"
	"time"

	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/schemas/design"
)

const maxVersionsBack = 1000

// namedSince returns when a design began to name a part of an assembly, which says what part it meant by the number. It
// is the zero time if the version is nil or does not name the part.
func (f *facts) namedSince(s *models.Snapshot, of design.Outside) (since time.Time) {
	for i := 0; i < maxVersionsBack && s != nil && of.Part != ""; i++ {
		d, err := design.Of(s.Graph())
		if err != nil || !slices.Contains(d.Outsides(), of) {
			break
		}
		since = s.Version.Time
		if len(s.Version.Parents) == 0 {
			break
		}
		s, _ = s.LoadNumber(f.ctx, s.Version.Parents[0]) // a reader may not have the earlier versions
	}
	return since
}

// readerFor returns what reads the outside models of one version of a design, which is nil for a new design.
func (f *facts) readerFor(s *models.Snapshot) func(design.Outside, string) design.Fact {
	times := map[design.Outside]time.Time{}
	return func(of design.Outside, name string) (fact design.Fact) {
		if _, known := times[of]; !known {
			times[of] = f.namedSince(s, of)
		}
		f.call.WithoutLock(func() { fact = f.readUnlocked(of, times[of], name) })
		return fact
	}
}
