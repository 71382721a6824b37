//go:build linux && (amd64 || arm64)

package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/powerloss"
)

// outage runs a company's commands, and opens what a power cut during each would have left.
type outage struct {
	t       *testing.T
	co      *company
	disk    *powerloss.Disk
	random  *rand.Rand
	samples int // cuts to try in each command, besides the first after its answer

	holdings string // after the last command
	tried    int
}

func TestAPowerCutAtAnyMomentLosesNothingThatWasAcknowledged(t *testing.T) {
	slow(t)
	acme, co := newMesh(t, "acme")[0], newCompany(t)
	o := &outage{t: t, co: co, disk: powerloss.NewDisk(filepath.Dir(co.dir)), random: rand.New(rand.NewPCG(18, 0)), samples: 5}
	defer o.disk.Close()
	// Badger lists a new table in its manifest with no sync of the folder between, and so needs this of the file system.
	o.disk.NamedBySync = ".sst"
	rounds := 1
	if os.Getenv("STEPMESH_TEST_ALL") != "" {
		rounds, o.samples = 4, 25
	}
	o.holdings = holdingsOf(newCompany(t))
	o.cutDuring("import", co.points("own", 0, 3000))
	o.record("join", acme.inviteCode("beta"))
	o.holdings = o.holdingsAtEnd()
	for round := 1; round <= rounds; round++ {
		acme.run("import", acme.points("theirs", round, 3000))
		acme.run("grant", "beta", "theirs")
		o.cutDuring("pull", "acme/theirs")
		o.cutDuring("import", co.points("own", round, 3000))
		o.cutDuring("grant", "acme", "own")
		o.cutDuring("remove", fmt.Sprint("own@", round))
		o.cutDuring("gc")
		o.cutDuring("revoke", "acme", "own")
	}
	t.Logf("opened what %d power cuts left", o.tried)
}

// holdingsOf describes what a directory holds. Check vouches for the content of each version.
func holdingsOf(co *company) string {
	var all strings.Builder
	for _, line := range []string{"log own --all", "log acme/theirs --copy", "grants"} {
		got := co.try(append(strings.Fields(line), "--json")...)
		if got.status != 0 && got.status != exitNotFound {
			co.t.Fatalf("%s: %s", line, got.stderr)
		}
		fmt.Fprintf(&all, "%s: %s\n", line, got.stdout)
	}
	co.run("check")
	return all.String()
}

func (o *outage) record(args ...string) []powerloss.Cut {
	command := o.co.command(args...)
	command.Stderr = o.t.Output()
	cuts, err := o.disk.Run(command)
	if errors.Is(err, powerloss.ErrUnsupported) && os.Getenv("CI") == "" {
		o.t.Skip(err)
	}
	check(o.t, err)
	return cuts
}

// holdingsAtEnd reads a copy of the directory, with all that is in the page cache. The disk must see each use of the original.
func (o *outage) holdingsAtEnd() string {
	copied := newCompany(o.t)
	readDirectory(o.t, o.co.dir).write(o.t, copied.dir)
	return holdingsOf(copied)
}

// cutDuring wants each cut to leave the state after the command. Until the command answers, the state before it will do.
func (o *outage) cutDuring(args ...string) {
	cuts := o.record(args...)
	before, after := o.holdings, o.holdingsAtEnd()
	if before == after && args[0] != "gc" {
		o.t.Fatalf("%q changes nothing that this test sees", args)
	}
	o.holdings = after
	chosen := o.random.Perm(len(cuts))[:min(o.samples, len(cuts))]
	chosen = append(chosen, slices.IndexFunc(cuts, func(cut powerloss.Cut) bool { return cut.Printed }))
	for _, i := range chosen {
		o.tried++
		passed := o.t.Run(fmt.Sprintf("%s, cut %d of %d", args[0], i+1, len(cuts)), func(t *testing.T) {
			survivor := newCompany(t)
			check(t, cuts[i].Image.Write(filepath.Dir(survivor.dir)))
			if got := holdingsOf(survivor); got != after && (cuts[i].Printed || got != before) {
				t.Errorf("acknowledged: %t; the directory holds\n%swant\n%s", cuts[i].Printed, got, after)
			}
		})
		if !passed {
			o.t.FailNow()
		}
	}
}
