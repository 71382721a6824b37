package rpc

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/slowlink"
	"github.com/stepmesh/stepmesh/internal/testkit"
)

// delivery is one message from the broker, as it is on the wire.
type delivery struct {
	subject string
	text    []byte
}

// meddler returns an address of the broker at which each message to a client is replaced by what meddle makes of it.
func meddler(t *testing.T, target string, meddle func(delivery) []delivery) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go meddleWith(client, target, meddle)
		}
	}()
	return listener.Addr().String()
}

func meddleWith(client net.Conn, target string, meddle func(delivery) []delivery) {
	defer client.Close()
	server, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	go func() {
		_, _ = io.Copy(server, client)
		_ = server.Close()
	}()
	for in := bufio.NewReader(server); ; {
		line, err := in.ReadBytes('\n')
		if err != nil {
			return
		}
		out := []delivery{{text: line}}
		if words := strings.Fields(string(line)); strings.HasSuffix(words[0], "MSG") {
			size, _ := strconv.Atoi(words[len(words)-1])
			payload := make([]byte, size+2)
			_, _ = io.ReadFull(in, payload) // the next read meets the same error
			out = meddle(delivery{words[1], append(line, payload...)})
		}
		for _, d := range out {
			_, _ = client.Write(d.text)
		}
	}
}

func TestBodiesOfAnySizeArriveWholeUnderAnyMaxPayload(t *testing.T) {
	for _, maxPayload := range []int32{1024, 64 << 10, 1 << 20} {
		t.Run(fmt.Sprint(maxPayload), func(t *testing.T) {
			m := newTestMesh(t, maxPayload)
			owner, partner := m.add("owner"), m.add("partner")
			random := rand.New(rand.NewPCG(uint64(maxPayload), 1))
			room := min(firstPiece, partner.room(0))
			for _, size := range []int{0, 1, room - 1, room, room + 1, random.IntN(100_000), random.IntN(2 << 20)} {
				for _, body := range [][]byte{noise(size), bytes.Repeat(noise(100), size/100)} {
					if got := partner.mustAsk(owner, Request{Operation: "echo", User: "someone", Body: body}); !bytes.Equal(got, body) {
						t.Errorf("%d bytes came back changed", len(body))
					}
				}
			}
			if partner.conn.State().Reconnected || owner.conn.State().Reconnected {
				t.Error("a message was too large for the broker")
			}
		})
	}
}

func TestALegacyAskerGetsLargeAnswersUnderASmallMaxPayload(t *testing.T) {
	eachProtocol(t, 16<<10, func(t *testing.T, owner, partner *testNode) {
		if !bytes.Equal(partner.mustAsk(owner, askForNoise(1<<20)), noise(1<<20)) {
			t.Error("the answer changed")
		}
	})
}

func TestALargeRequestArrivesInEitherProtocol(t *testing.T) {
	eachProtocol(t, 0, func(t *testing.T, owner, partner *testNode) {
		if body := noise(3<<19 + 7); !bytes.Equal(partner.mustAsk(owner, Request{Operation: "echo", Body: body}), body) {
			t.Error("the body changed")
		}
	})
}

// slowPair returns two nodes, of which one is behind a link.
func slowPair(t *testing.T, slowSide string, shape slowlink.Shape) (owner, partner *testNode, link *slowlink.Link) {
	m := newTestMesh(t, 0)
	link = slowlink.New(t, m.address, shape)
	if slowSide == "owner" {
		return m.addVia("owner", link.Address()), m.add("partner"), link
	}
	return m.add("owner"), m.addVia("partner", link.Address()), link
}

func carried(link *slowlink.Link) int {
	up, down := link.Carried()
	return int(up + down)
}

func eachSlowSide(t *testing.T, test func(t *testing.T, side string)) {
	t.Parallel()
	for _, side := range []string{"owner", "partner"} {
		t.Run("slow "+side, func(t *testing.T) {
			t.Parallel()
			test(t, side)
		})
	}
}

func TestASlowLinkCarriesEachByteOnce(t *testing.T) {
	eachSlowSide(t, func(t *testing.T, side string) {
		const size = 400_000
		owner, partner, link := slowPair(t, side, slowlink.Shape{RoundTrip: 300 * time.Millisecond, Mbit: 2})
		owner.during = func(context.Context) { time.Sleep(time.Second) }
		partner.mustAsk(owner, Request{Operation: "echo", Body: noise(size)})
		if got := carried(link); got > 2*size*11/10 {
			t.Errorf("the link carried %d bytes, for %d each way", got, size)
		}
		wantRuns(t, owner, 1)
	})
}

func TestASmallAnswerPassesARunningTransfer(t *testing.T) {
	t.Parallel()
	owner, partner, link := slowPair(t, "owner", slowlink.Shape{RoundTrip: 100 * time.Millisecond, Mbit: 4})
	ctx, stop := context.WithCancel(t.Context())
	var pulling sync.WaitGroup
	defer pulling.Wait()
	defer stop()
	for _, follower := range []*testNode{partner, owner.mesh.add("second"), owner.mesh.add("third")} {
		pulling.Go(func() { _, _ = follower.Ask(ctx, owner.member.ID, askForNoise(20<<20)) })
	}
	other := owner.mesh.add("other")
	other.mustAsk(owner, Request{Operation: "echo"})
	testkit.Eventually(t, "the transfers are at speed", func() bool { return carried(link) > 1<<20 })
	before := carried(link)
	other.mustAsk(owner, Request{Operation: "echo"})
	if queued := carried(link) - before; queued > 500_000 {
		t.Errorf("it waited behind %d bytes, which is a second of the link", queued)
	}
}

// sideBySide runs tests that mostly wait all at once, however few cores there are.
func sideBySide(t *testing.T, tests map[string]func(*testing.T)) {
	testkit.Slow(t)
	t.Parallel()
	var running sync.WaitGroup
	for name, test := range tests {
		running.Go(func() { t.Run(name, test) })
	}
	running.Wait()
}

func TestATransferRidesOutEachKindOfOutage(t *testing.T) {
	const size = 2 << 20
	tests := map[string]func(*testing.T){}
	for outage, disturb := range map[string]func(*slowlink.Link){
		"a cut":                  (*slowlink.Link).Cut,
		"a forgotten connection": (*slowlink.Link).Forget,
		"a minute down": func(l *slowlink.Link) {
			l.Down()
			time.AfterFunc(time.Minute, l.Up)
		},
		"a minute stalled": func(l *slowlink.Link) {
			l.Stall()
			time.AfterFunc(time.Minute, l.Resume)
		},
	} {
		for _, side := range []string{"owner", "partner"} {
			for where, after := range map[string]int{"request": size / 2, "answer": size * 3 / 2} {
				tests[fmt.Sprintf("%s at the %s in the %s", outage, side, where)] = func(t *testing.T) {
					owner, partner, link := slowPair(t, side, slowlink.Shape{RoundTrip: 20 * time.Millisecond, Mbit: 8})
					var told atomic.Int64
					done := partner.startEcho(owner, Request{Body: noise(size), Once: true, Waiting: func() { told.Add(1) }})
					testkit.Eventually(t, "it is half way", func() bool { return carried(link) > after })
					disturb(link)
					check(t, <-done)
					wantRuns(t, owner, 1)
					if got := carried(link); got > 2*size*125/100 {
						t.Errorf("the link carried %d bytes, for %d each way", got, size)
					}
					if strings.Contains(outage, "minute") && told.Load() != 1 {
						t.Errorf("the user was told of the outage %d times", told.Load())
					}
				}
			}
		}
	}
	sideBySide(t, tests)
}

// startEcho sends a body to be echoed, and gives the outcome on a channel.
func (n *testNode) startEcho(to *testNode, r Request) <-chan error {
	done := make(chan error, 1)
	go func() {
		r.Operation = "echo"
		got, err := n.ask(to, r)
		if err == nil && !bytes.Equal(got, r.Body) {
			err = errors.New("the body changed")
		}
		done <- err
	}()
	return done
}

func TestATransferStartsAgainAfterTheOwnersRestart(t *testing.T) {
	const size = 2 << 20
	for name, after := range map[string]int{"request": size / 2, "answer": size * 3 / 2} {
		t.Run(name, func(t *testing.T) {
			owner, partner, link := slowPair(t, "partner", slowlink.Shape{Mbit: 100})
			done := partner.startEcho(owner, Request{Body: noise(size)})
			testkit.Eventually(t, "it is half way", func() bool { return carried(link) > after })
			owner.stop()
			owner.start()
			check(t, <-done)
		})
	}
}

func TestAWriteRunsOnceThoughMessagesAreLostAndRepeated(t *testing.T) {
	t.Parallel()
	var count atomic.Int64
	lossy := func(d delivery) []delivery {
		switch n := count.Add(1); {
		case n%7 == 0:
			return nil
		case n%5 == 0:
			return []delivery{d, d}
		}
		return []delivery{d}
	}
	m := newTestMesh(t, 0)
	owner, partner := m.addVia("owner", meddler(t, m.address, lossy)), m.addVia("partner", meddler(t, m.address, lossy))
	const writes = 30
	var outcomes []<-chan error
	for i := range writes {
		outcomes = append(outcomes, partner.startEcho(owner, Request{Body: noise(i * 2000), Once: true}))
	}
	for _, done := range outcomes {
		check(t, <-done)
	}
	wantRuns(t, owner, writes)
}

func TestALegacyAskersImpatienceIsNotAnsweredInFull(t *testing.T) {
	m := newTestMesh(t, 0)
	owner, partner := m.add("owner"), m.add("partner")
	peer, _ := partner.Peer(owner.member.ID)
	request := signedRequest{operation: "noise", body: askForNoise(30_000).Body, token: partner.tokenFrom(owner)}
	x, err := partner.startExchange(peer, partner.keys, request)
	check(t, err)
	for _, want := range []status{statusDone, statusWorking} {
		check(t, x.send(nil))
		if got, _ := x.open(<-x.replies); got.status != want {
			t.Errorf("got the status %d, want %d", got.status, want)
		}
	}
}

func TestAPartnerThatIsOfflineOrFrozenIsGivenUpOn(t *testing.T) {
	t.Parallel()
	owner, partner, link := slowPair(t, "owner", slowlink.Shape{})
	partner.mustAsk(owner, Request{Operation: "echo"})
	link.Stall()
	_, err := partner.ask(owner, Request{Operation: "echo"})
	wantError(t, err, fault.Unreachable, "owner has not answered for 2.4s")
	link.Resume()
	owner.stop()
	_, err = partner.ask(owner, Request{Operation: "echo"})
	wantError(t, err, fault.Unreachable, "owner is offline")
}

func TestWorkIsWaitedForUntilItsLimitAndStoppedWhenGivenUp(t *testing.T) {
	t.Parallel()
	m := newTestMesh(t, 0)
	owner, partner := m.add("owner"), m.add("partner")
	stopped := make(chan struct{})
	owner.during = func(ctx context.Context) {
		<-ctx.Done()
		close(stopped)
	}
	_, err := partner.Ask(LimitWork(t.Context(), MaxSilence+time.Second), owner.member.ID, Request{Operation: "echo"})
	wantError(t, err, fault.Unreachable, "still working")
	select {
	case <-stopped:
	case <-time.After(abandonedAfter / 2):
		t.Error("the owner was not told to stop")
	}
}

func TestARequestThatNeverArrivesIsNotSentForEver(t *testing.T) {
	t.Parallel()
	m := newTestMesh(t, 0)
	dropLong := func(d delivery) []delivery {
		if len(d.text) > 2000 {
			return nil
		}
		return []delivery{d}
	}
	owner, partner := m.addVia("owner", meddler(t, m.address, dropLong)), m.add("partner")
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	defer stop()
	_, err := partner.Ask(ctx, owner.member.ID, Request{Operation: "echo", Body: noise(3000)})
	wantError(t, err, fault.Unreachable, "keep getting lost")
}
