package httpapi_test

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/httpapi"
	"github.com/stepmesh/stepmesh/node/internal/op"
)

func TestAJSONBodyCountsAgainstTheBudget(t *testing.T) {
	s := serve(t, httpapi.Node{Memory: memory.NewBudget(300<<10, nil), Endpoints: []op.Endpoint{endpoint(op.Spec{Route: "POST /x"}, echo)}})
	s.want(http.StatusOK, "POST /api/v1/x", `{"file":"a"}`, nil)
	s.want(http.StatusTooManyRequests, "POST /api/v1/x", `{"file":"`+strings.Repeat("a", 100<<10)+`"}`, nil)
}

func TestAnUploadStatesItsSizeSoThatRoomCanBeReserved(t *testing.T) {
	size := func(_ context.Context, call *op.Call, _ []byte) ([]byte, error) {
		info, err := fs.Stat(call.Files, "f")
		if err != nil {
			return nil, err
		}
		return fmt.Append(nil, info.Size()), nil
	}
	only := endpoint(op.Spec{Route: "POST /x", Upload: true}, size)
	s := serve(t, httpapi.Node{Disk: roomyDisk(t.TempDir()), Endpoints: []op.Endpoint{only}})
	if got := s.want(http.StatusOK, "POST /api/v1/x?file=f", "seven b", nil).body; got != "7" {
		t.Errorf("the size is %s", got)
	}
}

func TestACallerThatStandsStillLosesItsRequest(t *testing.T) {
	for name, work := range map[string]func(*op.Call) error{
		"upload": func(call *op.Call) error {
			file, err := call.Files.Open("f")
			if err == nil {
				_, err = io.Copy(io.Discard, file)
			}
			return err
		},
		"download": func(call *op.Call) (err error) {
			for err == nil {
				_, err = call.Output.Write(make([]byte, 1<<20))
			}
			return err
		},
	} {
		t.Run(name, func(t *testing.T) {
			ended := make(chan error, 1)
			run := func(_ context.Context, call *op.Call, _ []byte) ([]byte, error) {
				err := work(call)
				ended <- err
				return nil, err
			}
			only := endpoint(op.Spec{Route: "POST /x", Upload: true}, run)
			node := httpapi.Node{Disk: roomyDisk(t.TempDir()), Endpoints: []op.Endpoint{only}}
			s := serveWith(t, node, httpapi.Options{Stall: 50 * time.Millisecond})
			conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", strings.TrimPrefix(s.url, "http://"))
			testkit.Check(t, err)
			defer conn.Close()
			length := map[string]int{"upload": 1 << 20}[name]
			fmt.Fprintf(conn, "POST /api/v1/x?file=f HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer reader\r\n"+
				"Content-Length: %d\r\n\r\n", length)
			testkit.Eventually(t, "the work ends", func() bool {
				if length > 0 {
					fmt.Fprint(conn, "x") // a trickle is no excuse
				}
				return len(ended) > 0
			})
			if <-ended == nil {
				t.Error("the transfer counts as whole")
			}
		})
	}
}

type roomyDisk string

func (d roomyDisk) Dir() string          { return string(d) }
func (roomyDisk) RequireSpace(int) error { return nil }
