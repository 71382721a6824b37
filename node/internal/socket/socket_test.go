package socket_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/fstest"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/socket"
)

// listen returns a directory on whose socket a handler answers.
func listen(t *testing.T, handle socket.Handler) string {
	t.Helper()
	dir := t.TempDir()
	server, err := socket.Listen(dir, handle)
	testkit.Check(t, err)
	t.Cleanup(server.Close)
	return dir
}

func greet(_ context.Context, request socket.Request, _ socket.Streams) ([]byte, error) {
	return []byte("hello " + request.User), nil
}

// printFile writes the caller's file that the operation names.
func printFile(_ context.Context, request socket.Request, streams socket.Streams) ([]byte, error) {
	data, err := fs.ReadFile(streams.Files, request.Operation)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fault.NotFound.Wrap(err)
	}
	if err != nil {
		return nil, err
	}
	streams.Notice([]byte("read"))
	_, err = streams.Output.Write(data)
	return nil, err
}

func TestAFileOfSeveralFramesCrossesBothWays(t *testing.T) {
	dir := listen(t, printFile)
	content := bytes.Repeat([]byte("0123456"), 400_000)
	var output bytes.Buffer
	var notices []string
	_, err := socket.Call(t.Context(), dir, socket.Request{Operation: "axle.stp"}, socket.Streams{
		Files:  fstest.MapFS{"axle.stp": {Data: content}},
		Output: &output,
		Notice: func(notice []byte) { notices = append(notices, string(notice)) },
	})
	testkit.Check(t, err)
	if !bytes.Equal(output.Bytes(), content) {
		t.Errorf("the %d bytes that came back differ from the %d of the file", output.Len(), len(content))
	}
	if want := []string{"read"}; !slices.Equal(notices, want) {
		t.Errorf("the notices are %q, want %q", notices, want)
	}
}

func TestACallerMayLeaveOutItsOutputAndNotices(t *testing.T) {
	files := fstest.MapFS{"axle.stp": {Data: []byte("content")}}
	_, err := socket.Call(t.Context(), listen(t, printFile), socket.Request{Operation: "axle.stp"}, socket.Streams{Files: files})
	testkit.Check(t, err)
}

func TestAMissingFileAndTheKindOfAnErrorSurviveTheSocket(t *testing.T) {
	dir := listen(t, printFile)
	for what, files := range map[string]fs.FS{"no files at all": nil, "an empty folder": fstest.MapFS{}} {
		_, err := socket.Call(t.Context(), dir, socket.Request{Operation: "axle.stp"}, socket.Streams{Files: files})
		if !errors.Is(err, fault.NotFound) {
			t.Errorf("%s: got %v, want not found", what, err)
		}
	}
}

func TestTheHolderReadsNothingOutsideTheCallersFolder(t *testing.T) {
	dir := listen(t, printFile)
	parent := t.TempDir()
	outside := filepath.Join(parent, "outside.stp")
	testkit.Check(t, os.WriteFile(outside, []byte("content"), 0o600))
	offered := filepath.Join(parent, "offered")
	testkit.Check(t, os.Mkdir(offered, 0o700))
	for _, name := range []string{"../outside.stp", outside} {
		if _, err := socket.Call(t.Context(), dir, socket.Request{Operation: name}, socket.Streams{Files: os.DirFS(offered)}); err == nil {
			t.Errorf("the holder read %s", name)
		}
	}
}

func TestAFileThatWasClosedCannotBeRead(t *testing.T) {
	dir := listen(t, func(_ context.Context, _ socket.Request, streams socket.Streams) ([]byte, error) {
		file, err := streams.Files.Open("axle.stp")
		if err != nil {
			return nil, err
		}
		if err := file.Close(); err != nil {
			return nil, err
		}
		return io.ReadAll(file)
	})
	_, err := socket.Call(t.Context(), dir, socket.Request{}, socket.Streams{Files: fstest.MapFS{"axle.stp": {Data: []byte("content")}}})
	if want := "file already closed"; err == nil || err.Error() != want {
		t.Errorf("got %v, want %q", err, want)
	}
}

func TestTheHolderCanWalkTheCallersFolders(t *testing.T) {
	dir := listen(t, func(_ context.Context, _ socket.Request, streams socket.Streams) ([]byte, error) {
		var names []string
		err := fs.WalkDir(streams.Files, ".", func(name string, _ fs.DirEntry, err error) error {
			names = append(names, name)
			return err
		})
		return []byte(strings.Join(names, " ")), err
	})
	got, err := socket.Call(t.Context(), dir, socket.Request{}, socket.Streams{Files: fstest.MapFS{"a.stp": {}, "parts/b.stp": {}}})
	testkit.Check(t, err)
	if want := ". a.stp parts parts/b.stp"; string(got) != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAHandlersContextEndsWhenItsCallerGoesAway(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	var ended atomic.Bool
	dir := listen(t, func(ctx context.Context, _ socket.Request, _ socket.Streams) ([]byte, error) {
		interrupt()
		select {
		case <-ctx.Done():
			ended.Store(true)
		case <-t.Context().Done():
		}
		return nil, nil
	})
	if _, err := socket.Call(ctx, dir, socket.Request{}, socket.Streams{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want the context's error", err)
	}
	testkit.Eventually(t, "the handler's context ends", ended.Load)
}

func TestADirectoryTooDeepForASocketsPathIsStillReached(t *testing.T) {
	dir := filepath.Join(t.TempDir(), strings.Repeat("d", 120))
	testkit.Check(t, os.Mkdir(dir, 0o700))
	server, err := socket.Listen(dir, greet)
	testkit.Check(t, err)
	defer server.Close()
	got, err := socket.Call(t.Context(), dir, socket.Request{User: "ann"}, socket.Streams{})
	testkit.Check(t, err)
	if string(got) != "hello ann" {
		t.Errorf("got %q, want %q", got, "hello ann")
	}
}

func TestTheSocketsFolderIsMadeAnewAndPrivateAndGoesWithTheServer(t *testing.T) {
	dir := t.TempDir()
	folder := filepath.Join(dir, "run")
	testkit.Check(t, os.Mkdir(folder, 0o755))
	testkit.Check(t, os.WriteFile(filepath.Join(folder, "node.sock"), nil, 0o600)) // as a killed process leaves it
	server, err := socket.Listen(dir, greet)
	testkit.Check(t, err)
	info, err := os.Stat(folder)
	server.Close()
	testkit.Check(t, err)
	if got := info.Mode().Perm(); got != 0o700 {
		t.Errorf("the folder's mode is %o, want 700", got)
	}
	if _, err := os.Stat(folder); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the folder after Close: got %v, want that it is gone", err)
	}
	if _, err := socket.Call(t.Context(), dir, socket.Request{}, socket.Streams{}); !errors.Is(err, socket.ErrNoHolder) {
		t.Errorf("a call after Close: got %v, want ErrNoHolder", err)
	}
}
