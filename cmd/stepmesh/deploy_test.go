package main

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	collector "go.opentelemetry.io/proto/slim/otlp/collector/trace/v1"
	"google.golang.org/protobuf/proto"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/node"
)

func freeAddresses(t *testing.T, n int) (addresses []string) {
	for range n {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		check(t, err)
		defer listener.Close()
		addresses = append(addresses, listener.Addr().String())
	}
	return addresses
}

// cluster is stock NATS servers on the configuration in deploy/.
type cluster struct {
	t              *testing.T
	folder, config string
}

func newCluster(t *testing.T) cluster {
	corpus.Program(t, "openssl")
	c := cluster{t, t.TempDir(), filepath.Join(corpus.Root(t), "deploy", "nats")}
	for _, command := range [][]string{{"go", "build", "-o", c.folder + "/nats-server", "github.com/nats-io/nats-server/v2"}, {"sh", c.config + "/certificates.sh", c.folder}} {
		if out, err := exec.Command(command[0], command[1:]...).CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", command, out)
		}
	}
	return c
}

func (c cluster) start(config, listen string, env ...string) (kill func()) {
	process := exec.Command(c.folder+"/nats-server", "-c", filepath.Join(c.config, config))
	process.Dir, process.Env = c.folder, append([]string{"NATS_PASSWORD=secret", "NATS_LISTEN=" + listen}, env...)
	check(c.t, process.Start())
	kill = sync.OnceFunc(func() { _, _ = process.Process.Kill(), process.Wait() })
	c.t.Cleanup(kill)
	eventually(c.t, "a server listens", func() bool {
		conn, err := net.Dial("tcp", listen)
		return err == nil && conn.Close() == nil
	})
	return kill
}

func TestKillingOneOfThreeStockServersLosesNothing(t *testing.T) {
	slow(t)
	c, addresses := newCluster(t), freeAddresses(t, 10)
	var urls []string
	var kill []func()
	start := func(i int) func() {
		return c.start("cluster.conf", addresses[i], fmt.Sprint("NATS_NAME=n", i), "NATS_CLUSTER_LISTEN="+addresses[3+i], "NATS_LEAF_LISTEN="+addresses[6+i],
			"NATS_ROUTE_1='nats://"+addresses[3+(i+1)%3]+"'", "NATS_ROUTE_2='nats://"+addresses[3+(i+2)%3]+"'")
	}
	for i := range 3 {
		urls, kill = append(urls, "tls://stepmesh:secret@"+addresses[i]), append(kill, start(i))
	}
	c.start("leaf.conf", addresses[9], "NATS_HUB_URL='tls://stepmesh:secret@"+addresses[8]+"'")

	// The owner is on one of the first two servers, and the partner behind a leaf node of the third.
	acme, beta := newCompany(t), newCompany(t)
	acme.run("init", "acme")
	acme.serve("--broker", strings.Join(urls[:2], ","), "--broker-ca", c.folder+"/ca.pem")
	code := jsonOf[struct{ Code string }](acme, "invite", "beta").Code
	beta.serve("--broker", "nats://"+addresses[9]) // before it joins, as under Compose
	eventually(t, "the leaf node has joined", func() bool { return beta.try("join", code).status == 0 })
	acme.run("import", acme.scattered(400_000), "--as", "large")
	owner, partner := node.NewClient(acme.dir), node.NewClient(beta.dir)
	commit(t, owner, 0)
	acme.run("grant", "beta", "large")
	acme.run("grant", "beta", "m")
	watcher := &subscriber{co: beta, cursor: "start"}
	watcher.start()

	for i := range 2 {
		commit(t, owner, 2*i+1)
		killed := false
		pulled, err := node.Pull.Call(t.Context(), partner, node.PullRequest{Ref: "acme/large"}, node.WithNotices(func(node.Notice) { kill[i](); killed = true }))
		if err != nil || !killed || pulled.Instances != 400_000 {
			t.Fatalf("got %+v, %v", pulled, err)
		}
		commit(t, owner, 2*i+2)
		beta.run("remove", "acme/large")
		start(i)
	}
	watcher.wantVersions(5)
}

func TestOneTraceSpansTwoNodesAndMetricsCount(t *testing.T) {
	var mu sync.Mutex
	spans, everything := map[string]string{}, "" // by the trace's id
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		var request collector.ExportTraceServiceRequest
		mu.Lock()
		defer mu.Unlock()
		if everything += string(body); r.URL.Path != "/v1/traces" || proto.Unmarshal(body, &request) != nil {
			return
		}
		for _, resource := range request.ResourceSpans {
			for _, span := range resource.ScopeSpans[0].Spans {
				spans[string(span.TraceId)] += span.Name + ","
			}
		}
	}))
	defer receiver.Close()
	all := newMesh(t, "acme", "beta")
	for _, co := range all {
		co.kill()
		co.env = []string{"OTEL_EXPORTER_OTLP_ENDPOINT=" + receiver.URL, "OTEL_BSP_SCHEDULE_DELAY=10"}
		co.serve()
	}
	acme, beta := all[0], all[1]
	acme.run("import", acme.writeGraph("bearing.stp", sample.Bearing(sample.Options{})))
	beta.expect(exitNotFound, "pull", "acme/bearing")
	acme.run("grant", "beta", "bearing")
	beta.run("query", "acme/bearing", "--where", "id = '"+sample.BallPart+"'")
	eventually(t, "one trace has the spans of both nodes", func() bool {
		mu.Lock()
		defer mu.Unlock()
		for _, names := range spans {
			if strings.Contains(names, "user query") && strings.Contains(names, "partner query") && strings.Contains(names, "store.load") {
				return !strings.Contains(everything, "bearing") && !strings.Contains(everything, sample.BallPart)
			}
		}
		return false
	})

	get := func(path, token string) string {
		request, err := http.NewRequest(http.MethodGet, acme.HTTP+path, nil)
		check(t, err)
		request.Header.Set("Authorization", "Bearer "+token)
		response, err := http.DefaultClient.Do(request)
		check(t, err)
		defer response.Body.Close()
		body, _ := io.ReadAll(response.Body)
		return response.Status + string(body)
	}
	wantContains(t, get("/metrics", jsonOf[node.Token](acme, "token", "create", "prometheus").Token),
		`stepmesh_refusals_total{operation="pull",outcome="not-found",side="partner"} 1`, "stepmesh_storage_bytes", "stepmesh_requests_total")
	wantContains(t, get("/metrics", ""), "401")
	wantContains(t, get("/healthz", "")+get("/readyz", ""), "200 OKok\n200 OKok")
}
