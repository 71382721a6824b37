package federation

import (
	"context"
	"fmt"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/sharing"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/security"
)

// SetLock takes or gives up a check-out's lock at the model's owner.
var SetLock = newOperation(peerSpec{name: "lock", writes: true}, sharing.SetLock)

// Propose sends a graph that has the ids of base.
func (svc *Service) Propose(
	ctx context.Context, call *op.Call, l models.Located, base *models.Snapshot, edited *graph.Graph, message string,
) (api.Committed, error) {
	return sendProposal.ask(ctx, svc, call, l.Owner, sharing.Proposal{
		Ref: fmt.Sprintf("%s@%d", l.Model, base.Version.Number), Key: security.NewID(), Message: message,
		Delta: replication.Delta(base.Graph(), edited), Digest: edited.Digest(),
	})
}

var sendProposal = newOperation(peerSpec{name: "propose", writes: true}, sharing.AcceptProposal)
