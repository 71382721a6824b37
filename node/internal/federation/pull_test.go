package federation_test

import (
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/federation"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// largeGraph returns a model whose delta takes two chunks.
func largeGraph() *graph.Graph {
	var b graph.Builder
	random := rand.New(rand.NewPCG(1, 0))
	for range 1000 {
		numbers := make([]float64, 90)
		for i := range numbers {
			numbers[i] = random.Float64()
		}
		b.Add("cartesian_point", part21.String(""), part21.ListOf(numbers, part21.Real))
	}
	return b.Graph(part21.NewHeader("AUTOMOTIVE_DESIGN"))
}

// ownersFault is one way in which an owner spoils the pieces of a delta, and how a pull refuses that.
type ownersFault struct {
	name      string
	inChunks  bool // the owner sends chunks, and no ranges
	chunk     func(number int, piece *federation.Piece)
	firstData func(data []byte) []byte // of the first range
	kind      fault.Kind
	words     string
}

var ownersFaults = []ownersFault{
	{name: "an empty range", firstData: func([]byte) []byte { return nil }, kind: fault.Invalid, words: "malformed"},
	{name: "a range past the stated size", chunk: understateSize, kind: fault.Invalid, words: "malformed"},
	{name: "a chunk past the stated size", inChunks: true, chunk: understateSize, kind: fault.Invalid, words: "malformed"},
	{name: "an empty chunk", inChunks: true, chunk: emptySecondChunk, kind: fault.Invalid, words: "nothing was changed"},
	{name: "a chunk of another delta", inChunks: true, chunk: rehashSecondChunk, kind: fault.Conflict, words: "during the transfer"},
	{name: "no data and no size", chunk: claimNoDelta, kind: fault.Invalid, words: "nothing was changed"},
}

func understateSize(_ int, piece *federation.Piece) { piece.Size-- }

func claimNoDelta(_ int, piece *federation.Piece) { piece.Size = 0 }

func emptySecondChunk(number int, piece *federation.Piece) {
	if number == 1 {
		piece.Data = nil
	}
}

func rehashSecondChunk(number int, piece *federation.Piece) {
	if number == 1 {
		piece.Hash = graph.HashOf(nil)
	}
}

func TestAPullRefusesAnOwnersMalformedPiecesAndChangesNothing(t *testing.T) {
	large := largeGraph()
	for _, c := range ownersFaults {
		t.Run(c.name, func(t *testing.T) {
			acme, beta := testnode.Pair(t)
			var faulty atomic.Bool
			acme.Federation.SpoilChunks(!c.inChunks, func(number int, piece *federation.Piece) {
				if c.chunk != nil && faulty.Load() {
					c.chunk(number, piece)
				}
			})
			acme.Federation.SpoilRanges(func(data []byte) []byte {
				if c.firstData != nil && faulty.Swap(false) {
					return c.firstData(data)
				}
				return data
			})
			acme.Commit("m", testnode.NamedPoint("first"))
			acme.Grant(beta, "m", api.Terms{})
			testkit.Check(t, pull(t, beta))
			acme.Commit("m", large)
			acme.RemoveRef("m@1") // with no base, the delta is quick to make

			faulty.Store(true)
			testnode.WantFault(t, pull(t, beta), c.kind, c.words)
			testnode.WantEqual(t, "the copy's version", copyOf(t, beta).Version.Number, 1)
			testnode.WantEqual(t, "stored versions", beta.RowsIn("versions"), 1)

			faulty.Store(false)
			testkit.Check(t, pull(t, beta))
			testnode.WantEqual(t, "instances once the owner is mended", copyOf(t, beta).Graph().Len(), 1000)
		})
	}
}

func pull(t *testing.T, n *testnode.Node) error {
	_, err := n.Federation.Pull(t.Context(), testnode.PlainCall(), api.PullRequest{Ref: "acme/m"})
	return err
}

func copyOf(t *testing.T, n *testnode.Node) *models.Snapshot {
	t.Helper()
	s, _, err := n.Federation.Fetch(t.Context(), testnode.PlainCall(), api.Target{Ref: "acme/m", Copy: true})
	testkit.Check(t, err)
	return s
}
