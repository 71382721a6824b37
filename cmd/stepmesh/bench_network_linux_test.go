package main

import (
	"fmt"
	"io"
	"net"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/slowlink"
	"github.com/stepmesh/stepmesh/node"
)

// plainTCP times a request for some bytes, on a connection that is open already.
func plainTCP(b *testing.B, shape slowlink.Shape, size int64) time.Duration {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(b, err)
	defer listener.Close()
	client, err := net.Dial("tcp", slowlink.New(b, listener.Addr().String(), shape).Address())
	check(b, err)
	defer client.Close()
	server, err := listener.Accept()
	check(b, err)
	go func() {
		defer server.Close()
		_, _ = server.Read(make([]byte, 1))
		_, _ = server.Write(make([]byte, size)) // the reader counts
	}()
	return corpus.Median(1, func() {
		_, err := client.Write([]byte{1})
		check(b, err)
		_, err = io.CopyN(io.Discard, client, size)
		check(b, err)
	})
}

// The owner is behind the link, so that the third company's requests share it with the pull.
func BenchmarkSlowLinks(b *testing.B) {
	useReleaseBuild(b)
	all, owner := newMesh(b, "founder", "partner", "third"), newCompany(b)
	partner, third := all[1], all[2]
	link := owner.joinOver(all[0], "owner", slowlink.Shape{})
	owner.run("import", tiled(b, 211), "--as", "m")
	owner.run("import", owner.writeGraph("axle.stp", sample.Axle(sample.Options{})))
	owner.run("grant", "partner", "m")
	owner.run("grant", "third", "axle")
	bom := func() time.Duration { return corpus.Median(1, func() { third.run("bom", "owner/axle") }) }

	for _, shape := range []slowlink.Shape{
		{RoundTrip: 30 * time.Millisecond, Mbit: 100},
		{RoundTrip: 150 * time.Millisecond, Mbit: 20},
		{RoundTrip: 300 * time.Millisecond, Mbit: 2},
	} {
		link.Reshape(shape)
		var pulled node.Pulled
		var took []time.Duration
		var carried int64
		rounds := 5
		if shape.Mbit < 10 {
			rounds = 1
		}
		for range rounds {
			owner.kill() // so that it has nothing in memory
			owner.serve()
			before, _ := link.Carried()
			took = append(took, corpus.Median(1, func() { pulled = jsonOf[node.Pulled](partner, "pull", "owner/m") }))
			after, _ := link.Carried()
			carried = max(carried, after-before)
			partner.run("remove", "owner/m")
			partner.run("gc")
		}
		bom()
		idle := corpus.MedianOf([]time.Duration{bom(), bom(), bom()})
		busy := whileRunning(b, partner.command("pull", "owner/m"), bom)
		partner.run("remove", "owner/m")
		partner.run("gc")

		shareOfLink := func(d time.Duration) float64 {
			return 100 * float64(pulled.Bytes) * 8 / (shape.Mbit * 1e6) / d.Seconds()
		}
		pull, tcp, sent := corpus.MedianOf(took), plainTCP(b, shape, pulled.Bytes), float64(carried)/float64(pulled.Bytes)
		corpus.Figure(fmt.Sprintf("first `pull` of 100 MB at %v and %v Mbit/s", shape.RoundTrip, shape.Mbit),
			"70% of the link, 1.1 × the bytes, `bom` under 1 s more", shareOfLink(pull) >= 70 && sent <= 1.1 && busy-idle < time.Second,
			"%v, %.0f%% of the link, %.2f × the bytes; plain TCP %v, %.0f%%; a third company's `bom` at most %v, against %v",
			pull, shareOfLink(pull), sent, tcp, shareOfLink(tcp), busy, idle)
	}
}

// whileRunning takes a measure again and again for as long as a process runs, and returns the worst.
func whileRunning(b *testing.B, process *exec.Cmd, measure func() time.Duration) time.Duration {
	check(b, process.Start())
	ended := make(chan error)
	go func() { ended <- process.Wait() }()
	var took []time.Duration
	for {
		took = append(took, measure())
		select {
		case err := <-ended:
			check(b, err)
			return slices.Max(took)
		default:
		}
	}
}

// A whole session's life is measured, so that its renewal counts.
func BenchmarkIdleTraffic(b *testing.B) {
	const models, partners, length = 1000, 4, 16 * time.Minute
	useReleaseBuild(b)
	founder := newMesh(b, "founder")[0]
	owners := []*company{founder}
	for i := range partners - 1 {
		owners = append(owners, newCompany(b))
		owners[i+1].run("join", founder.inviteCode(fmt.Sprint("owner", i)))
		owners[i+1].serve()
	}
	follower := newCompany(b)
	link := follower.joinOver(founder, "follower", slowlink.Shape{})
	follower.serve()
	file := founder.write("m.stp", corpus.Wrap("#1=PRODUCT('p','','',());"))
	for i := range models {
		model := fmt.Sprint("m", i)
		founder.run("import", file, "--as", model)
		founder.run("grant", "follower", model)
		follower.run("follow", "founder/"+model)
	}
	watch := follower.command("watch")
	check(b, watch.Start())
	defer func() { _, _ = watch.Process.Kill(), watch.Wait() }()
	time.Sleep(30 * time.Second)
	upBefore, downBefore := link.Carried()
	time.Sleep(length)
	up, down := link.Carried()
	each := float64(up+down-upBefore-downBefore) / length.Minutes() / partners
	corpus.Figure("an idle node that follows 1,000 models and watches its 4 partners",
		"a few hundred bytes a minute for each partner (under 600)",
		each < 600, "%.0f bytes a minute for each, both ways together, with TLS and the broker's pings", each)
}
