package editing_test

import (
	"context"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/editing"
	"github.com/stepmesh/stepmesh/node/internal/inspect"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/testnode"
	"github.com/stepmesh/stepmesh/replication"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func serviceOf(n *testnode.Node) *editing.Service {
	return editing.New(n.Store, n.Models, n.Federation, inspect.New(n.Models, n.Federation, nil).Export)
}

// withPoint returns a node whose model "m" is one point, #1.
func withPoint(t *testing.T) *testnode.Node {
	acme := testnode.Alone(t)
	acme.Commit("m", testnode.NamedPoint("first"))
	return acme
}

func checkOut(t *testing.T, n *testnode.Node, user, reference string) {
	t.Helper()
	call := testnode.PlainCall()
	call.User = user
	_, err := serviceOf(n).Checkout(t.Context(), call, api.CheckoutRequest{Reference: api.Reference{Ref: reference}})
	testkit.Check(t, err)
}

// checkIn checks in a file that holds one point with a name.
func checkIn(t *testing.T, n *testnode.Node, user, reference, name string) (api.ImportResult, error) {
	call := testnode.CallWithFiles(map[string]string{"m.stp": corpus.Wrap("#1=CARTESIAN_POINT('" + name + "',(0.,0.,0.));")})
	call.User = user
	request := api.CheckinRequest{Reference: api.Reference{Ref: reference}, StepFile: api.StepFile{File: "m.stp"}}
	return serviceOf(n).Checkin(t.Context(), call, request)
}

func TestOneUsersCheckOutIsNotAnothers(t *testing.T) {
	acme := withPoint(t)
	checkOut(t, acme, "ann", "m")
	for _, reference := range []string{"m", "m@main"} {
		_, err := checkIn(t, acme, "bob", reference, "second")
		testnode.WantFault(t, err, fault.Conflict, "you have not checked out m")
	}
	made, err := checkIn(t, acme, "bob", "m@1", "second")
	testkit.Check(t, err)
	testnode.WantEqual(t, "the version from a named base", made.Version, 2)
	testnode.WantEqual(t, "ann's lock", acme.RowsIn("locks"), 1)
}

func TestACheckInEndsTheLockAndIsTheBaseOfTheNext(t *testing.T) {
	acme := withPoint(t)
	checkOut(t, acme, "ann", "m")
	_, err := checkIn(t, acme, "ann", "m", "second")
	testkit.Check(t, err)
	testnode.WantEqual(t, "locks", acme.RowsIn("locks"), 0)

	made, err := checkIn(t, acme, "ann", "m", "third")
	testkit.Check(t, err)
	testnode.WantEqual(t, "the branch", made.Branch, "main")
}

func TestAnOvertakenCheckInStaysOnItsOwnBranch(t *testing.T) {
	acme := withPoint(t)
	checkOut(t, acme, "ann", "m")
	acme.Commit("m", testnode.NamedPoint("newer"))
	for _, name := range []string{"late", "later"} {
		made, err := checkIn(t, acme, "ann", "m", name)
		testkit.Check(t, err)
		testnode.WantEqual(t, "the branch of "+name, made.Branch, "checkin-3")
	}
	testnode.WantEqual(t, "the head of main", acme.HeadOf("m"), 2)
}

func TestAFileOfARemovedModelIsNotCheckedInToItsNamesake(t *testing.T) {
	acme := withPoint(t)
	checkOut(t, acme, "ann", "m")
	acme.RemoveRef("m")
	acme.Commit("m", testnode.NamedPoint("another"))
	_, err := checkIn(t, acme, "ann", "m", "old")
	testnode.WantFault(t, err, fault.NotFound, "")
	testnode.WantEqual(t, "the head", acme.HeadOf("m"), 2)
}

func TestAReaderIsToldOfItsGrantAndNotToCheckOut(t *testing.T) {
	acme, beta := testnode.Pair(t)
	acme.Commit("m", testnode.NamedPoint("first"))
	acme.Grant(beta, "m", api.Terms{})
	_, err := checkIn(t, beta, "bea", "acme/m", "second")
	testnode.WantFault(t, err, fault.Denied, "--write")
}

func TestAFormThatDoesNotFitChangesNothing(t *testing.T) {
	acme := testnode.Alone(t)
	acme.Commit("m", corpus.Parse(t, "#1=CARTESIAN_POINT('',(0.,0.,0.));#2=VERTEX_POINT('',#1);"))
	for name, c := range map[string]struct {
		base             int
		id               part21.ID
		attribute, value string
		kind             fault.Kind
	}{
		"no base":              {0, 1, "name", "'a'", fault.Usage},
		"an absent instance":   {1, 9, "name", "'a'", fault.Invalid},
		"an absent attribute":  {1, 1, "colour", "'a'", fault.Invalid},
		"a broken value":       {1, 1, "name", "'a", fault.Invalid},
		"a dangling reference": {1, 2, "vertex_geometry", "#9", fault.Invalid},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := serviceOf(acme).EditInstance(t.Context(), testnode.PlainCall(), api.EditRequest{
				Reference: api.Reference{Ref: "m"}, Base: c.base, ID: c.id, Values: map[string]string{c.attribute: c.value},
			})
			testnode.WantFault(t, err, c.kind, "")
			testnode.WantEqual(t, "the head", acme.HeadOf("m"), 1)
		})
	}
}

func TestAFormOfAnOlderVersionOverwritesNothing(t *testing.T) {
	acme := withPoint(t)
	request := api.EditRequest{Reference: api.Reference{Ref: "m@1"}, Base: 1, ID: 1, Texts: map[string]string{"name": "second"}}
	made, err := serviceOf(acme).EditInstance(t.Context(), testnode.PlainCall(), request)
	testkit.Check(t, err)
	testnode.WantEqual(t, "the branch", made.Branch, "main")

	request.Texts["name"] = "late"
	_, err = serviceOf(acme).EditInstance(t.Context(), testnode.PlainCall(), request)
	testnode.WantFault(t, err, fault.Conflict, "version 2 was committed meanwhile")
}

func TestPacksForANewModelDoNotReplaceOneThatExists(t *testing.T) {
	acme := withPoint(t)
	g := testnode.NamedPoint("other")
	change := api.PackedChange{Reference: api.Reference{Ref: "m"}, Delta: replication.Delta(nil, g), Digest: g.Digest()}
	_, err := serviceOf(acme).WritePacks(t.Context(), testnode.PlainCall(), change)
	testnode.WantFault(t, err, fault.Conflict, "")

	change.Ref = "new"
	made, err := serviceOf(acme).WritePacks(t.Context(), testnode.PlainCall(), change)
	testkit.Check(t, err)
	testnode.WantEqual(t, "the new model's version", made.Version, 1)
}

func TestACheckOutThatWritesNoFileLeavesNoLock(t *testing.T) {
	n := withPoint(t)
	fail := func(context.Context, *op.Call, api.ExportRequest) (api.ExportResult, error) {
		return api.ExportResult{}, fault.Invalid.Errorf("it cannot be written")
	}
	request := api.CheckoutRequest{Reference: api.Reference{Ref: "m"}}
	_, err := editing.New(n.Store, n.Models, n.Federation, fail).Checkout(t.Context(), testnode.PlainCall(), request)
	testnode.WantFault(t, err, fault.Invalid, "cannot be written")
	testnode.WantEqual(t, "locks", n.RowsIn("locks"), 0)
}
