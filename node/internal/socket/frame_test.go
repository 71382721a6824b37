package socket

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/testkit"
)

// The frames are spelt out, since a command and a holder may be of different releases.
const greeting = "g\x00\x00\x00\x00"

// callScripted calls a holder that greets or not, takes the request, sends some bytes and hangs up.
func callScripted(t *testing.T, greets bool, reply string) ([]byte, error) {
	t.Helper()
	dir, err := os.MkdirTemp("", "socket") //nolint:usetesting // the path of t.TempDir can be too long for a socket
	testkit.Check(t, err)
	defer os.RemoveAll(dir)
	testkit.Check(t, os.Mkdir(filepath.Join(dir, "run"), 0o700))
	listener, err := net.Listen("unix", filepath.Join(dir, "run", "node.sock"))
	testkit.Check(t, err)
	defer listener.Close()
	go func() {
		accepted, err := listener.Accept()
		if err != nil {
			return
		}
		defer accepted.Close()
		if greets {
			_, _ = io.WriteString(accepted, greeting)
			_, _ = newConn(accepted).receive()
			_, _ = io.WriteString(accepted, reply)
		}
	}()
	return Call(t.Context(), dir, Request{}, Streams{})
}

func TestACallerKnowsWhetherItsCallMayHaveRun(t *testing.T) {
	for _, c := range []struct {
		name   string
		greets bool
		reply  string
		want   error
	}{
		{"no greeting", false, "", ErrNoHolder},
		{"no result", true, "", ErrStopped},
		{"half a result", true, "z\x00\x00\x00\x04do", ErrStopped},
	} {
		if _, err := callScripted(t, c.greets, c.reply); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", c.name, err, c.want)
		}
	}
}

func TestACallerPassesOverAFrameOfALaterRelease(t *testing.T) {
	got, err := callScripted(t, true, "?\x00\x00\x00\x03new"+"z\x00\x00\x00\x04done")
	testkit.Check(t, err)
	if string(got) != "done" {
		t.Errorf("the result is %q, want %q", got, "done")
	}
}

func TestAFrameOfOverAGigabyteIsRefusedByItsHead(t *testing.T) {
	_, err := callScripted(t, true, "z\x40\x00\x00\x01")
	if want := "past the limit"; !strings.Contains(fmt.Sprint(err), want) {
		t.Errorf("got %v, want an error with %q", err, want)
	}
}

func TestARequestThatIsNoJSONRunsNothing(t *testing.T) {
	caller, holder := net.Pipe()
	go func() {
		defer caller.Close()
		_, _ = io.WriteString(caller, "q\x00\x00\x00\x01{")
	}()
	go func() { _, _ = io.Copy(io.Discard, caller) }()
	answer(newConn(holder), func(context.Context, Request, Streams) ([]byte, error) {
		t.Error("the handler ran")
		return nil, nil
	})
}
