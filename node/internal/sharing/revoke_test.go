package sharing_test

import (
	"context"
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
)

func (s shared) revoke() error {
	_, err := s.acme.Sharing.Revoke(s.t.Context(), testnode.PlainCall(), api.GrantID{Partner: "beta", Model: "m"})
	return err
}

// revokeInEachCommit revokes while a commit holds the model, and has its views ready.
func (s shared) revokeInEachCommit() {
	hooks := &s.acme.Models.Hooks
	hooks.OnCommit = append(hooks.OnCommit, func(context.Context, *op.Call, *models.NewVersion) error { return s.revoke() })
}

func TestARevocationWaitsForNoImportAndIsNotUndoneByIt(t *testing.T) {
	s := share(t, top(frame(), rotor()), hiding("ROTOR"))
	s.revokeInEachCommit()
	s.commit("", top(block("FRAME", 21), rotor()))
	testnode.WantEqual(t, "main", s.acme.HeadOf("m"), 2)
	testnode.WantEqual(t, "grants", s.acme.RowsIn("grants"), 0)
	testnode.WantEqual(t, "the owner's versions, and no view", s.acme.RowsIn("versions"), 2)
}

func TestAProposalUnderWayFailsWithItsGrant(t *testing.T) {
	s := share(t, testnode.NamedPoint("a"), api.Terms{Write: true})
	s.revokeInEachCommit()
	_, err := s.propose("m@1", "key", testnode.NamedPoint("b"))
	testnode.WantFault(t, err, fault.NotFound, "")
	testnode.WantEqual(t, "the versions", s.acme.RowsIn("versions"), 1)
}

func TestARenewalUnderWayDoesNotUndoARevocation(t *testing.T) {
	s := share(t, top(frame()), api.Terms{})
	// This grant warns that there is no release, after it has read the earlier one.
	call := testnode.Call(op.Attachments{Notices: func(api.Notice) { testkit.Check(t, s.revoke()) }})
	terms := api.Terms{GrantID: api.GrantID{Partner: "beta", Model: "m"}, ReleasedOnly: true}
	_, err := s.acme.Sharing.Grant(t.Context(), call, api.GrantRequest{Terms: terms})
	testnode.WantFault(t, err, fault.Conflict, "revoked meanwhile")
	testnode.WantEqual(t, "grants", s.acme.RowsIn("grants"), 0)
}
