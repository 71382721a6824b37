package node

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/stepmesh/stepmesh/internal/corpus"
)

// badNetwork stands between nodes and a broker. It drops, repeats and delays the messages that the broker delivers.
type badNetwork struct {
	url    string
	broker atomic.Pointer[string]
	faulty atomic.Bool
}

func newBadNetwork(t *testing.T) *badNetwork {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	n := &badNetwork{url: "nats://" + listener.Addr().String()}
	go func() {
		for seed := uint64(0); ; seed++ {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go n.carry(client, rand.New(rand.NewPCG(seed, 8)))
		}
	}()
	return n
}

func (n *badNetwork) carry(client net.Conn, random *rand.Rand) {
	defer client.Close()
	broker, err := net.Dial("tcp", strings.TrimPrefix(*n.broker.Load(), "nats://"))
	if err != nil {
		return
	}
	go func() { _, _ = io.Copy(broker, client); _ = broker.Close() }()
	for in := bufio.NewReader(broker); ; {
		frame, err := in.ReadBytes('\n')
		if err != nil {
			return
		}
		deliver, fate := func() { _, _ = client.Write(frame) }, 99
		if words := strings.Fields(string(frame)); strings.HasSuffix(words[0], "MSG") {
			size, _ := strconv.Atoi(words[len(words)-1])
			payload := make([]byte, size+2)
			if _, err := io.ReadFull(in, payload); err != nil {
				return
			} else if frame = append(frame, payload...); n.faulty.Load() {
				fate = random.IntN(25)
			}
		}
		if fate == 1 || fate == 2 {
			time.AfterFunc(time.Duration(random.IntN(600))*time.Millisecond, deliver)
		}
		if fate >= 2 {
			deliver()
		}
	}
}

// branchAccess is a read of a branch's head, or with a base a check-in that takes effect only on that.
type branchAccess struct {
	branch, value string
	base          int
}

// branchModel has the number of the branch's head as its state. An output is the head that was read or made, or 0.
func branchModel(start int) porcupine.Model {
	return porcupine.Model{
		Init: func() any { return start },
		Step: func(state, input, output any) (bool, any) {
			switch base := input.(branchAccess).base; {
			case base == 0:
				return output == state, state
			case output == 0:
				return base != state, state
			default:
				return base == state, output
			}
		},
	}
}

func TestBranchesStayLinearizableOnABadNetwork(t *testing.T) {
	network := newBadNetwork(t)
	startBroker := func() func() {
		url, stop := stoppableBroker(t)
		network.broker.Store(&url)
		return stop
	}
	stopBroker := startBroker()
	all := newMeshOn(t, BrokerOptions{URLs: []string{network.url}}, "acme", "beta")
	acme, beta := all[0], all[1]
	acme.importGraph("m", corpus.Parse(t, "#1=PRODUCT('p','','',());"))
	acme.grant(beta, "m", Terms{Write: true})
	must(beta, Follow, Reference{Ref: "acme/m"})
	edit := func(a branchAccess) EditRequest {
		return EditRequest{
			Reference: Reference{Ref: "acme/m@" + a.branch}, Base: a.base, ID: 1,
			Texts: map[string]string{"name": a.value}, Message: a.value,
		}
	}
	proposal := must(beta, Edit, edit(branchAccess{"main", "start", 1})).Branch

	var mu sync.Mutex
	histories := map[string][]porcupine.Operation{}
	start := time.Now()
	record := func(a branchAccess, do func() (int, error)) (int, error) {
		op := porcupine.Operation{Input: a, Call: int64(time.Since(start))}
		head, err := do()
		if op.Output, op.Return = head, int64(time.Since(start)); err != nil {
			op.Return = math.MaxInt64
		}
		if mu.Lock(); err == nil || a.base > 0 {
			histories[a.branch] = append(histories[a.branch], op)
		}
		mu.Unlock()
		if err != nil && !errors.Is(err, ErrUnreachable) {
			t.Error(err)
		}
		return head, err
	}
	network.faulty.Store(true)
	var clients sync.WaitGroup
	var rounds atomic.Int64
	for client := range 8 {
		writer, branch := all[client%2], []string{"main", proposal}[client%2]
		clients.Go(func() {
			for round := 0; round < 15; {
				base, err := record(branchAccess{branch: branch}, func() (int, error) {
					read, err := Show.Call(t.Context(), beta.client, ShowRequest{Target: at("acme/m@" + branch), ID: 1})
					if err == nil && read.Stale {
						err = ErrUnreachable
					}
					return read.Version, err
				})
				if err != nil {
					time.Sleep(50 * time.Millisecond)
					continue
				}
				write := branchAccess{branch, fmt.Sprint(client, "/", round), base}
				_, _ = record(write, func() (int, error) {
					made, err := Edit.Call(t.Context(), writer.client, edit(write))
					if errors.Is(err, ErrConflict) || err == nil && made.Branch != branch {
						return 0, nil
					}
					return made.Version, err
				})
				round++
				rounds.Add(1)
			}
		})
	}
	for _, after := range []int64{30, 70} {
		eventually(t, "the clients get on", func() bool { return rounds.Load() > after })
		stopBroker()
		stopBroker = startBroker()
	}
	clients.Wait()
	network.faulty.Store(false)

	made := map[string]LogEntry{}
	for _, version := range must(acme, Log, LogRequest{Target: at("m"), All: true}).Versions {
		if _, twice := made[version.Message]; twice {
			t.Errorf("the write %s happened twice", version.Message)
		}
		made[version.Message] = version
	}
	for i, branch := range []string{"main", proposal} {
		var history []porcupine.Operation
		for _, op := range histories[branch] {
			// A write whose answer was lost counts if the log has it.
			if version := made[op.Input.(branchAccess).value]; op.Return < math.MaxInt64 {
				history = append(history, op)
			} else if op.Output = version.Version; version.Branch == branch {
				history = append(history, op)
			}
		}
		if !porcupine.CheckOperations(branchModel(i+1), history) || len(history) < 60 {
			t.Errorf("the %d operations on %s are not linearizable", len(history), branch)
		}
	}
	eventually(t, "the copy converges", func() bool {
		return string(beta.exportBytes(ExportRequest{Target: Target{Ref: "acme/m", Copy: true}})) == string(acme.exportBytes(ExportRequest{Target: at("m")}))
	})
}
