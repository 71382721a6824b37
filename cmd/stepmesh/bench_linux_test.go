package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node"
)

// cost is what a whole process took.
type cost struct {
	time      time.Duration
	megabytes float64
}

func (c cost) String() string { return fmt.Sprintf("%v, %.0f MB", c.time, c.megabytes) }

// measure runs a command once for each company, and returns the median time and the highest peak of memory.
func measure(companies []*company, args ...string) (c cost) {
	next := 0
	c.time = corpus.Median(len(companies), func() {
		co, process := companies[next], companies[next].command(args...)
		if out, err := process.CombinedOutput(); err != nil {
			co.t.Fatalf("%v: %s", args, out)
		}
		next, c.megabytes = next+1, max(c.megabytes, float64(process.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)*1024/1e6)
	})
	return c
}

func fresh(b *testing.B, n int) (companies []*company) {
	for range n {
		companies = append(companies, newCompany(b))
	}
	return companies
}

func output(b *testing.B, program string, args ...string) []byte {
	out, err := exec.Command(program, args...).Output()
	check(b, err)
	return out
}

// useReleaseBuild runs the real program, which starts faster than the test binary.
func useReleaseBuild(b *testing.B) {
	testBinary := program
	b.Cleanup(func() { program = testBinary })
	program = filepath.Join(b.TempDir(), "stepmesh")
	output(b, "go", "build", "-o", program, ".")
}

func peerRead(b *testing.B, peer, file string) cost {
	var read struct {
		Seconds float64
		Peak    float64 `json:"peak_rss_mb"`
	}
	check(b, json.Unmarshal(output(b, "sh", corpus.Path(b, "tools/peer-read"), peer, file), &read))
	return cost{time.Duration(read.Seconds * 1e9).Round(time.Millisecond), read.Peak}
}

func ratio(a, b cost) float64 { return a.time.Seconds() / b.time.Seconds() }

func tiled(b *testing.B, copies int) string {
	file := filepath.Join(b.TempDir(), "tiled.stp")
	corpus.P21(b, "tile", corpus.Path(b, "corpus/files/caxif/as1-oc-214.stp"), file, strconv.Itoa(copies))
	syscall.Sync()
	return file
}

func sizeOf(b *testing.B, file string) int64 {
	info, err := os.Stat(file)
	check(b, err)
	return info.Size()
}

// compressedSize returns the size of what a program writes to the file that its last argument names.
func compressedSize(b *testing.B, program string, args ...string) int64 {
	file := filepath.Join(b.TempDir(), "compressed")
	output(b, corpus.Program(b, program), append(args, file)...)
	return sizeOf(b, file)
}

func BenchmarkVehicle(b *testing.B) {
	useReleaseBuild(b)
	file, nodes := tiled(b, 211), fresh(b, 5)
	webIFC, occt := peerRead(b, "web-ifc", file), peerRead(b, "occt", file)
	first := measure(nodes, "import", file, "--as", "m")
	corpus.Figure("first `import` of 100 MB", "1.5 × web-ifc, 12 × Open CASCADE, under 400 MB",
		ratio(webIFC, first) >= 1.5 && ratio(occt, first) >= 12 && first.megabytes < 400,
		"%v: %.1f × web-ifc (%v), %.0f × Open CASCADE (%v)", first, ratio(webIFC, first), webIFC, ratio(occt, first), occt)

	export := measure(nodes, "export", "m", "-o", "out.stp")
	corpus.Figure("`export` of it", "no slower than the import", export.time <= first.time, "%v", export)

	revision := filepath.Join(b.TempDir(), "revision.stp")
	corpus.P21(b, "renumber", file, revision)
	output(b, "sed", "-i", "0,/CARTESIAN_POINT('',(1/s//CARTESIAN_POINT('',(71/", revision)
	syscall.Sync()
	second := measure(nodes, "import", revision, "--as", "m")
	corpus.Figure("`import` of a renumbered revision", "4 × the first", ratio(second, first) <= 4, "%v: %.1f ×", second, ratio(second, first))

	all := newMesh(b, "owner", "a", "b", "c", "d")
	all[0].run("import", file, "--as", "m")
	var pulls []time.Duration
	var pulled node.Pulled
	for i, partner := range all[1:] {
		all[0].run("grant", "abcd"[i:i+1], "m")
		all[0].kill() // so that the owner has nothing in memory
		all[0].serve()
		partner.kill()
		pulls = append(pulls, corpus.Median(1, func() { pulled = jsonOf[node.Pulled](partner, "pull", "owner/m") }))
	}
	pull, zstd := corpus.MedianOf(pulls), compressedSize(b, "zstd", "-3", file, "-o")
	corpus.Figure("first `pull` of it, from an owner that has just started", "no slower than the import, smaller than `zstd -3`",
		pull <= first.time && pulled.Bytes < zstd, "%v, %.1f MB; `zstd -3` gives %.1f MB", pull, float64(pulled.Bytes)/1e6, float64(zstd)/1e6)

	huge := measure(fresh(b, 1), "import", tiled(b, 2040))
	corpus.Figure("first `import` of 1 GB", "12 × 100 MB, under 2 GB", ratio(huge, first) <= 12 && huge.megabytes < 2000, "%v: %.1f ×", huge, ratio(huge, first))
}

func BenchmarkRealRevision(b *testing.B) {
	useReleaseBuild(b)
	var costs []cost
	for _, program = range []string{program, testkit.ReleasedProgram(b)} {
		nodes := fresh(b, 5)
		measure(nodes, "import", corpus.Path(b, "corpus/large/robot-dog-r1.zip"), "--as", "m")
		imported := measure(nodes, "import", corpus.Path(b, "corpus/large/robot-dog-r2.zip"), "--as", "m")
		compared := measure(nodes, "diff", "m@1", "m")
		costs = append(costs, cost{imported.time + compared.time, max(imported.megabytes, compared.megabytes)})
	}
	corpus.Figure("`import` and `diff` of a real 30 MB revision", "twice the release that compared instances",
		ratio(costs[0], costs[1]) <= 2, "%v: %.1f × (%v)", costs[0], ratio(costs[0], costs[1]), costs[1])
}

func BenchmarkLargestRealFiles(b *testing.B) {
	useReleaseBuild(b)
	for _, name := range []string{"onshape-arduino-board", "3devolution-pmi-part", "spatial-scdr"} {
		file := corpus.Path(b, "corpus/files/cad/"+name+".stp")
		corpus.Figure(fmt.Sprintf("first `import` of %s, %.1f MB", name, float64(sizeOf(b, file))/1e6), "", true,
			"%v; web-ifc %v; Open CASCADE %v", measure(fresh(b, 5), "import", file), peerRead(b, "web-ifc", file), peerRead(b, "occt", file))
	}
}

func BenchmarkIdleNode(b *testing.B) {
	useReleaseBuild(b)
	co := newMesh(b, "acme", "beta")[0]
	co.run("import", co.writeGraph("axle.stp", sample.Axle(sample.Options{})))
	small := corpus.Median(51, func() { co.run("bom", "axle") })
	co.run("import", tiled(b, 211))
	time.Sleep(40 * time.Second)
	var size, resident float64
	_, err := fmt.Sscan(string(output(b, "cat", fmt.Sprintf("/proc/%d/statm", co.server.Process.Pid))), &size, &resident)
	check(b, err)
	resident *= float64(os.Getpagesize()) / 1e6
	corpus.Figure("`bom` against a running node, whole process", "under 50 ms", small < 50*time.Millisecond, "%v", small)
	corpus.Figure("a founder's node, idle for 40 s after importing 100 MB", "under 100 MB", resident < 100, "%.0f MB", resident)
}

func BenchmarkValidate(b *testing.B) {
	useReleaseBuild(b)
	co := newCompany(b)
	took := corpus.Median(3, func() {
		co.expect(exitFailed, "validate", corpus.Path(b, "corpus/files/caxif/as1-oc-214.stp"), "--schema", corpus.Path(b, "corpus/schemas/ap214e3.exp"))
	})
	corpus.Figure("`validate` of as1-oc-214, with compiling AP214", "under 2 s", took < 2*time.Second, "%v", took)
	took = corpus.Median(9, func() { co.run("schema", "check", corpus.Path(b, "corpus/schemas/ap242.exp")) })
	corpus.Figure("`schema check` of AP242, whole process", "under 300 ms", took < 300*time.Millisecond, "%v", took)
}

func BenchmarkDeltas(b *testing.B) {
	useReleaseBuild(b)
	all := newMesh(b, "owner", "partner")
	owner, partner := all[0], all[1]
	var previous string
	var total [4]int64
	fmt.Print("\n|\n| revision | `pull` | `zstd -19 --patch-from` | `xdelta3 -9` | `zstd -19` |\n| --- | ---: | ---: | ---: | ---: |\n")
	for _, entry := range corpus.Entries(b, "revisions/") {
		model, first := path.Base(path.Dir(entry.Name)), strings.HasPrefix(path.Base(entry.Name), "r1.")
		if owner.run("import", entry.Path, "--as", model); first {
			owner.run("grant", "partner", model)
		}
		pulled := jsonOf[node.Pulled](partner, "pull", "owner/"+model)
		partner.run("export", "owner/"+model, "--copy", "-o", "copy.stp")
		if corpus.P21(b, "same", entry.Path, partner.path("copy.stp")); !first {
			sizes := [4]int64{
				pulled.Bytes, compressedSize(b, "zstd", "-19", "--long=27", "--patch-from", previous, entry.Path, "-o"),
				compressedSize(b, "xdelta3", "-9", "-e", "-s", previous, entry.Path), compressedSize(b, "zstd", "-19", entry.Path, "-o"),
			}
			fmt.Printf("| %s %.2s | %d | %d | %d | %d |\n", model, path.Base(entry.Name), sizes[0], sizes[1], sizes[2], sizes[3])
			for i, size := range sizes {
				total[i] += size
			}
		}
		previous = entry.Path
	}
	share := 100 * float64(total[0]) / float64(total[1])
	fmt.Printf("| all | %d (%.1f%%) | %d | %d | %d |\n", total[0], share, total[1], total[2], total[3])
}

func BenchmarkPartialGrants(b *testing.B) {
	useReleaseBuild(b)
	const partners = 20
	file, owner, alone := tiled(b, 211), newMesh(b, "owner")[0], newCompany(b)
	alone.run("import", file, "--as", "m")
	owner.run("import", file, "--as", "m")
	for i := range partners {
		name := fmt.Sprint("p", i)
		newCompany(b).run("join", owner.inviteCode(name))
		owner.run("grant", name, "m", "--hide-part", fmt.Sprint("nut-", i+1))
	}
	owner.kill()
	var none, all []time.Duration
	var peaks [2]float64
	for round := range 3 {
		output(b, "sed", "-i", fmt.Sprintf("0,/CARTESIAN_POINT('',(1/s//CARTESIAN_POINT('',(%d1/", round+2), file)
		without, with := measure([]*company{alone}, "import", file, "--as", "m"), measure([]*company{owner}, "import", file, "--as", "m")
		none, all = append(none, without.time), append(all, with.time)
		peaks = [2]float64{max(peaks[0], without.megabytes), max(peaks[1], with.megabytes)}
	}
	if seen := jsonOf[[]node.LogEntry](owner, "log", "m", "--as-partner", "p0"); len(seen) != 4 {
		b.Fatalf("a partner has %d versions of 4", len(seen))
	}
	without, with := cost{corpus.MedianOf(none), peaks[0]}, cost{corpus.MedianOf(all), peaks[1]}
	corpus.Figure("`import` of a one-part revision of it, with 20 different partial grants",
		"twice the time and 1.3 × the memory with none",
		ratio(with, without) <= 2 && with.megabytes <= 1.3*without.megabytes,
		"%v: %.1f × and %.2f × (%v)", with, ratio(with, without), with.megabytes/without.megabytes, without)
}
