package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stepmesh/stepmesh/internal/sample"
)

func TestCheckRepairsOnlyWhatIsDamagedAndABackupThatLacksSomethingFails(t *testing.T) {
	co := newCompany(t)
	co.run("import", co.writeGraph("axle.stp", sample.Axle(sample.Options{})))
	co.run("import", co.writeGraph("bearing.stp", sample.Bearing(sample.Options{})))
	if report := jsonOf[checkReport](co, "check", "--repair"); report.Repair != nil {
		t.Errorf("a sound store was repaired: %+v", report.Repair)
	}

	check(t, os.Remove(filepath.Join(co.dir, "db", "000001.vlog")))
	wantContains(t, co.expect(exitFailed, "backup", "-o", "node.backup").stderr, "version 1 of axle is damaged")
	wantContains(t, co.read("node.backup")[:30], "stepmesh backup format 2")

	check(t, os.Remove(filepath.Join(co.dir, "db", "MANIFEST")))
	wantContains(t, co.expect(exitFailed, "ls").stderr, "check --repair")
	wantContains(t, co.run("check", "--repair"), "axle: lost version 1", "damaged-", "Checked 1 version")
	co.run("bom", "bearing")
}
