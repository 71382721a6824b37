package socket

import (
	"context"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stepmesh/stepmesh/internal/testkit"
)

func TestAHolderThatWorksForLongIsNotSilent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		go answer(newConn(far), func(context.Context, Request, Streams) ([]byte, error) {
			time.Sleep(10 * Patience)
			return []byte("done"), nil
		})
		c := newConn(patientConn{near, func() { t.Error("the holder is taken for silent") }})
		defer c.Close()
		f, err := c.receive()
		testkit.Check(t, err)
		testkit.Check(t, sendJSON(c, frameRequest, Request{}))
		for f.kind != frameResult {
			f, err = c.receive()
			testkit.Check(t, err)
		}
	})
}

func TestAWriteThatNobodyReadsIsReportedAndThenGoesOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		got := make(chan byte, 3)
		readByte := func() {
			one := make([]byte, 1)
			if _, err := far.Read(one); err != nil {
				t.Error(err)
			}
			got <- one[0]
		}
		_, err := patientConn{near, func() { go readByte() }}.Write([]byte("abc"))
		testkit.Check(t, err)
		if text := string([]byte{<-got, <-got, <-got}); text != "abc" {
			t.Errorf("got %q", text)
		}
	})
}
