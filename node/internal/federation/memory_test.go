package federation

import (
	"context"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/sharing"
)

func TestABodyCountsAsWhatItIsDecodedTo(t *testing.T) {
	handler := newOperation(peerSpec{name: "test"}, func(context.Context, *sharing.Views, []api.BOMLine) (int, error) { return 0, nil })
	_, err := handler.answer(testkit.WithMemory(t, 4<<20), nil, []byte("["+strings.Repeat("{},", 30_000)+"{}]"))
	testkit.WantTooLarge(t, err)
	testkit.Check(t, takeToDecode[deltaChunk](testkit.WithMemory(t, 4<<20), []byte(strings.Repeat("{},", 30_000))))
}
