package node

import (
	"crypto/rand"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/sdai/store"
	"github.com/stepmesh/stepmesh/security/audit"
)

// spoilRecord damages the newest state of a record. Earlier states may still be read by a repair.
func (co *company) spoilRecord(table string, key store.Key) {
	co.t.Helper()
	mark := rand.Text()
	// So long a record lies in a value log, where its damage costs no other.
	check(co.t, store.Table[string](table).Write(co.store, key, mark+strings.Repeat(".", 2000)))
	co.stopServing()
	co.changeFiles(func(data []byte) { flipEach(data, []byte(mark)) })
}

func TestAllGrantsGoWhenAnythingThatTheyRestOnIsInDoubt(t *testing.T) {
	for table, wantGrants := range map[string]int{
		"grants": 0, "ledgers": 0, "mesh": 0, "versions": 0, "models": 0, "links": 0, "schemas": 0, "settings": 1,
	} {
		t.Run(table, func(t *testing.T) {
			all := newMesh(t, "acme", "beta")
			acme := all[0]
			acme.importGraph("m", noise(1, 1))
			acme.grant(all[1], "m", Terms{})
			acme.spoilRecord(table, store.Key{"", "other", store.Number(1)})
			acme.repair()
			if grants := must(acme, Grants, struct{}{}); len(grants) != wantGrants {
				t.Errorf("the grants are %+v", grants)
			}
		})
	}
}

func TestARecordThatIsOlderThanWhatItCountsCatchesUp(t *testing.T) {
	acme, id := newMesh(t, "acme")[0], store.ModelID{Name: "m"}
	acme.importGraph("m", noise(1, 1))
	acme.importGraph("m", noise(2, 5))
	events := len(must(acme, Events, EventsRequest{Since: "start"}).Events)
	check(t, store.Models.Write(acme.store, id.Key(), store.Model{ModelID: id, Branches: map[string]int{store.Main: 1}, LastVersion: 1}))
	check(t, store.Table[json.RawMessage]("event-ends").Write(acme.store, store.Key{""}, json.RawMessage(`{"last":1}`)))
	acme.spoilRecord("event-ends", store.Key{""})
	acme.repair()

	if imported := acme.importGraph("m", noise(2, 6)); imported.Version != 3 || imported.Added != 1 {
		t.Errorf("the import says %+v", imported.Committed)
	}
	if got := len(must(acme, Events, EventsRequest{Since: "start"}).Events); got != events+1 {
		t.Errorf("there are %d events, want %d", got, events+1)
	}
}

func TestARepairEndsTheAuditRecordAtItsFirstGap(t *testing.T) {
	acme := newMesh(t, "acme")[0]
	for range 2 {
		acme.mesh.Audit().Note(audit.Entry{Action: audit.Read})
		check(t, acme.mesh.Audit().Flush())
	}
	head := must(acme, Check, CheckRequest{}).Audit
	check(t, acme.store.Update(func(tx *store.Tx) error {
		return store.Table[struct{}]("audit").Delete(tx, store.Key{store.Number(head.Entries - 1)})
	}))
	wantWords(t, acme.repair(), "lost the entries of the audit record")
}

func TestARepairDropsASchemaThatIsLostAndTheGrantsThatMayNeedIt(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	acme := all[0]
	var noisy strings.Builder // compresses too little to stay out of the value log
	for range 200 {
		noisy.WriteString(rand.Text())
	}
	source := gearSchema + "\n-- " + noisy.String() + "\n"
	acme.stopServing() // so that the schema has a value log to itself
	must(acme, AddSchema, AddSchemaRequest{Files: []string{"g.exp"}}, WithFiles(oneFile("g.exp", []byte(source))))
	check(t, acme.client.Close())
	logs, err := filepath.Glob(filepath.Join(acme.dir, "db", "*.vlog"))
	check(t, err)
	check(t, os.Remove(slices.Max(logs)))
	acme.serve()
	acme.importGraph("m", noise(1, 1))
	acme.grant(all[1], "m", Terms{})
	wantWords(t, acme.repair(), "lost the schema", "dropped the grant of m")
}

func TestALedgerIsNotLeftAheadOfItsModel(t *testing.T) {
	acme := newMesh(t, "acme")[0]
	acme.importGraph("m", noise(1, 1))
	ledgers, key := store.Table[struct{ Through int }]("ledgers"), store.Key{"m", "partner"}
	check(t, ledgers.Write(acme.store, key, struct{ Through int }{9}))
	acme.repair()
	if ledger, _, err := ledgers.Read(acme.store, key); ledger.Through != 1 || err != nil {
		t.Errorf("the ledger has learnt from the versions up to %d: %v", ledger.Through, err)
	}
}
