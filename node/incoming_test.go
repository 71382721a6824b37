package node

import (
	"path/filepath"
	"sync"
	"testing"

	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/storage"
)

func TestGCSparesThePartOfAPullThatHasArrived(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	acme.importGraph("m", noise(1, 90_000))
	acme.grant(beta, "m", Terms{})
	var left []string
	collect := sync.OnceFunc(func() {
		if _, err := GC.Call(t.Context(), beta.client, struct{}{}); err != nil {
			t.Error(err)
		}
		left, _ = filepath.Glob(filepath.Join(beta.dir, storage.IncomingFolder, "*"))
	})
	// Inside the node the pull waits for its notice. Over the socket it could end, and remove its file, while gc runs.
	call := localCall("tester", op.Attachments{Notices: func(notice Notice) {
		if notice.Task == "pulling" {
			collect()
		}
	}})
	_, err := Pull.invoke(t.Context(), beta.node, call, PullRequest{Ref: "acme/m"})
	check(t, err)
	if len(left) != 1 {
		t.Errorf("gc leaves %v, want one file", left)
	}
}
