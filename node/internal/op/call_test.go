package op_test

import (
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
)

func TestACallWithNoAttachmentsHasNoFilesAndDropsItsOutput(t *testing.T) {
	call := op.Internal()
	call.Warnf("nobody hears this")
	_, err := call.NewWriter(t.Context()).Write([]byte("nor this"))
	testkit.Check(t, err)
	if _, err := call.Files.Open("call.go"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("opening a file of the working folder: got %v, want that it does not exist", err)
	}
}

func TestProgressIsThinnedButItsEndIsAlwaysTold(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var got []int64
		call := op.NewCall(op.Principal{}, op.Attachments{Notices: func(n api.Notice) { got = append(got, n.Done) }})
		for done := int64(1); done <= 6; done++ {
			call.Progress(api.Notice{Done: done, Total: 6})
			time.Sleep(40 * time.Millisecond)
		}
		if want := []int64{1, 4, 6}; !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}

func TestAWriterStopsWithItsContext(t *testing.T) {
	var output strings.Builder
	ctx, cancel := context.WithCancel(t.Context())
	w := op.NewCall(op.Principal{}, op.Attachments{Output: &output}).NewWriter(ctx)
	_, err := w.Write([]byte("before"))
	testkit.Check(t, err)
	cancel()
	if _, err := w.Write([]byte("after")); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want the context's error", err)
	}
	if output.String() != "before" {
		t.Errorf("the output is %q, want %q", output.String(), "before")
	}
	if w.Written != 6 {
		t.Errorf("it counted %d bytes, want 6", w.Written)
	}
}
