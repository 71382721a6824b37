package read_test

import (
	"errors"
	"io"
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/read"
)

func TestNoMemberOfAnArchiveReachesOutsideIt(t *testing.T) {
	for name, want := range map[string]error{
		"parts/hub.stp": nil, "../hub.stp": fault.Invalid, "/hub.stp": fault.Invalid, "a/../../hub.stp": fault.Invalid, "": fault.Invalid,
	} {
		err := read.WriteZip(io.Discard, []string{name}, func(int, io.Writer) error { return nil })
		if !errors.Is(err, want) {
			t.Errorf("%q: got %v, want %v", name, err, want)
		}
	}
}
