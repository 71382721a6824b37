package registry_test

import (
	"encoding/json"
	"errors"
	"slices"
	"testing"
	"testing/fstest"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/registry"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

const (
	shop       = "SCHEMA shop; ENTITY nut; size : REAL; END_ENTITY; END_SCHEMA;"
	largerShop = "SCHEMA shop; ENTITY nut; size : REAL; END_ENTITY; ENTITY bolt; END_ENTITY; END_SCHEMA;"
	brokenShop = "SCHEMA shop; ENTITY nut; size"
)

func openStore(t *testing.T) *store.Store {
	t.Helper()
	st, err := store.Open(t.TempDir())
	testkit.Check(t, err)
	t.Cleanup(func() { testkit.Check(t, st.Close()) })
	return st
}

func add(t *testing.T, svc *registry.Service, text string) error {
	call := op.NewCall(op.Principal{}, op.Attachments{Files: fstest.MapFS{"private/shop.exp": {Data: []byte(text)}}})
	_, err := svc.Add(t.Context(), call, api.AddSchemaRequest{Files: []string{"private/shop.exp"}})
	return err
}

func hashOf(t *testing.T, svc *registry.Service, names ...string) graph.Hash {
	t.Helper()
	hash, err := svc.HashOf(names)
	testkit.Check(t, err)
	return hash
}

func bundleOf(t *testing.T, text string) []byte {
	t.Helper()
	bundle, err := json.Marshal([]express.Source{{Name: "shop.exp", Text: text}})
	testkit.Check(t, err)
	return bundle
}

func TestASchemaIsFoundUnderTheNameThatAFilesHeaderGives(t *testing.T) {
	svc := registry.New(openStore(t))
	testkit.Check(t, add(t, svc, shop))
	if hashOf(t, svc, "UNKNOWN", "SHOP { 1 0 10303 }").IsZero() {
		t.Error("the header's second name finds no schema")
	}
	if !hashOf(t, svc, "UNKNOWN").IsZero() {
		t.Error("an unknown name finds a schema")
	}
}

func TestAReplacedSchemaStaysUnderItsHashThroughGC(t *testing.T) {
	st := openStore(t)
	svc := registry.New(st)
	testkit.Check(t, add(t, svc, shop))
	old := hashOf(t, svc, "shop")
	testkit.Check(t, add(t, svc, largerShop))
	_, err := st.Collect()
	testkit.Check(t, err)

	restarted := registry.New(st)
	schemas, err := restarted.Compiled(old)
	testkit.Check(t, err)
	if schemas[0].Entity("bolt") != nil {
		t.Error("the old hash leads to the new schema")
	}
	shown, err := restarted.Show(t.Context(), op.Internal(), api.ShowSchemaRequest{Name: "shop", Declaration: "bolt"})
	testkit.Check(t, err)
	if want := "ENTITY bolt; END_ENTITY;"; shown.Text != want {
		t.Errorf("the name leads to %q, want %q", shown.Text, want)
	}
}

func TestASchemaThatDoesNotCompileReplacesNothing(t *testing.T) {
	svc := registry.New(openStore(t))
	testkit.Check(t, add(t, svc, shop))
	before := hashOf(t, svc, "shop")
	if err := add(t, svc, brokenShop); !errors.Is(err, fault.Invalid) {
		t.Errorf("got %v, want that it is invalid", err)
	}
	if hashOf(t, svc, "shop") != before {
		t.Error("the name leads to another schema")
	}
}

func TestABundleNamesItsFilesWithoutTheirFolders(t *testing.T) {
	svc := registry.New(openStore(t))
	testkit.Check(t, add(t, svc, shop))
	got, err := svc.ReadBundle(t.Context(), op.Internal(), api.BundleRequest{Name: "SHOP"})
	testkit.Check(t, err)
	if want := []express.Source{{Name: "shop.exp", Text: shop}}; !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestABlobThatIsNoSchemaCannotBeReadAsABundle(t *testing.T) {
	st := openStore(t)
	hash, err := st.PutBlob(bundleOf(t, "an imported file"))
	testkit.Check(t, err)
	if _, err := registry.New(st).ReadBundle(t.Context(), op.Internal(), api.BundleRequest{Hash: hash}); !errors.Is(err, fault.NotFound) {
		t.Errorf("got %v, want not found", err)
	}
}

func TestAPartnersSchemaIsKeptByItsHashAndTakesNoName(t *testing.T) {
	svc := registry.New(openStore(t))
	bundle := bundleOf(t, shop)
	testkit.Check(t, svc.KeepPartners("beta", bundle))
	_, err := svc.Compiled(graph.HashOf(bundle))
	testkit.Check(t, err)
	if _, err := svc.Show(t.Context(), op.Internal(), api.ShowSchemaRequest{Name: "shop"}); !errors.Is(err, fault.NotFound) {
		t.Errorf("by its name: got %v, want not found", err)
	}
}

func TestAPartnersSchemaThatDoesNotCompileIsNotStored(t *testing.T) {
	st := openStore(t)
	for _, bundle := range [][]byte{[]byte("no JSON"), bundleOf(t, brokenShop)} {
		if err := registry.New(st).KeepPartners("beta", bundle); !errors.Is(err, fault.Invalid) {
			t.Errorf("%s: got %v, want that it is invalid", bundle, err)
		}
		if _, err := st.Blob(graph.HashOf(bundle)); err == nil {
			t.Errorf("%s is stored", bundle)
		}
	}
}

func TestADeclarationThatASchemaLacksIsNotFound(t *testing.T) {
	svc := registry.New(openStore(t))
	testkit.Check(t, add(t, svc, shop))
	_, err := svc.Show(t.Context(), op.Internal(), api.ShowSchemaRequest{Name: "shop", Declaration: "bolt"})
	if !errors.Is(err, fault.NotFound) {
		t.Errorf("got %v, want not found", err)
	}
}
