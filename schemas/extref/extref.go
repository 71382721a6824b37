// Package extref reads a STEP file together with the files that it refers to, as one graph.
package extref

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/archive"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/memory/graphsize"
	"github.com/stepmesh/stepmesh/schemas/dictionary"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Options adjusts reading. The zero value is ready for use.
type Options struct {
	// Encoding and Strict apply to every file, as in part21.ReadOptions.
	Encoding string
	Strict   bool
}

// Model is one file, or an assembly of several, as one graph.
type Model struct {
	Graph *graph.Graph
	// Files are the names in the fs.FS that were read, the first being the one asked for. Each was opened once and read
	// in order to its end, so an fs.FS that copies what is read sees exactly the original bytes.
	Files []string

	Warnings        []part21.Warning
	OmittedWarnings int // how many more there were
}

// The limits on one assembly.
const (
	maxFiles     = 100_000
	maxDepth     = 64
	maxInstances = 200_000_000
)

// Read reads the file called name, and every file in fsys that it refers to, directly or not. A zip archive stands for
// the files in it.
func Read(fsys fs.FS, name string, opts Options) (*Model, error) {
	file, err := fsys.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	r := &reader{fsys: fsys, opts: opts, model: &Model{}, done: map[string]*graph.Graph{}, listings: map[string][]fs.DirEntry{}}
	ctx := memory.ContextOf(fsys)
	r.meter = memory.NewMeter(ctx)
	// A file whose size is known waits its turn here, and is not refused halfway.
	if info, err := file.Stat(); err == nil {
		if err := memory.Reserve(ctx, info.Size()*5/2); err != nil {
			return nil, err
		}
	}
	src := bufio.NewReader(file)
	if archive.IsZip(src) {
		err = r.readArchive(name, src)
	} else {
		r.model.Graph, err = r.read(name, src, nil)
	}
	return r.model, err
}

type reader struct {
	fsys      fs.FS
	opts      Options
	model     *Model
	done      map[string]*graph.Graph
	listings  map[string][]fs.DirEntry // by folder
	referred  []string
	instances int
	meter     *memory.Meter
}

// counted returns src, and counts its bytes if it is a zip archive, which is held whole.
func (r *reader) counted(src *bufio.Reader) io.Reader {
	const copies = 3
	if archive.IsZip(src) {
		return r.meter.Reader(src, copies)
	}
	return src
}

// readArchive takes as the archive's model the member that no other refers to.
func (r *reader) readArchive(name string, src *bufio.Reader) error {
	zip, err := archive.ReadZip(r.counted(src))
	var members []string
	if err == nil {
		members, err = zip.Models()
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	r.fsys = zip
	var roots []string
	for _, member := range members {
		if _, err := r.open(member, nil); err != nil {
			return err
		}
	}
	for _, member := range members {
		if !slices.Contains(r.referred, member) {
			roots = append(roots, member)
		}
	}
	if len(roots) != 1 {
		return fault.Invalid.Errorf("%s holds %d models that do not refer to one another (%s): unpack it, and import each",
			name, len(roots), strings.Join(roots[:min(len(roots), 5)], ", "))
	}
	r.model.Graph, r.model.Files = r.done[roots[0]], []string{name}
	return nil
}

func (r *reader) open(name string, above []string) (*graph.Graph, error) {
	if g, ok := r.done[name]; ok {
		return g, nil
	}
	file, err := r.fsys.Open(name)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errAbsent, err)
	}
	defer file.Close()
	if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() {
		return nil, errAbsent
	}
	return r.read(name, bufio.NewReader(file), above)
}

var errAbsent = errors.New("cannot open the file")

func (r *reader) read(name string, src *bufio.Reader, above []string) (*graph.Graph, error) {
	if r.model.Files = append(r.model.Files, name); len(r.model.Files) > maxFiles || len(above) > maxDepth {
		return nil, fault.Limit.Errorf("%s: an assembly may have %d files, %d deep", name, maxFiles, maxDepth)
	}
	file, err := part21.Read(r.counted(src), part21.ReadOptions{
		Name: name, Encoding: r.opts.Encoding, Strict: r.opts.Strict, Expect: dictionary.Expect, Grow: r.meter.Add,
	})
	if err != nil {
		return nil, err
	}
	r.model.Warnings = append(r.model.Warnings, file.Warnings...)
	r.model.OmittedWarnings += file.OmittedWarnings
	g, err := graph.New(file.Header, file.Instances)
	namesFile := func(in part21.Instance) bool { return strings.Contains(in.Type(), "DOCUMENT_FILE") }
	if err == nil && slices.ContainsFunc(file.Instances, namesFile) {
		g, err = r.resolve(file, g, append(slices.Clip(above), name))
	}
	r.done[name] = g
	return g, err
}

// resolve puts the files that the last of chain refers to in their places.
func (r *reader) resolve(file *part21.File, g *graph.Graph, chain []string) (*graph.Graph, error) {
	name, structure := chain[len(chain)-1], product.Of(g)
	var grafts []product.Graft
	filled := map[*product.Part]bool{}
	for _, external := range structure.Externals() {
		if filled[external.Part] {
			continue
		}
		content, problem, err := r.find(external.Names, chain)
		if err != nil {
			return nil, err
		} else if content != nil {
			if r.instances += content.Len(); r.instances > maxInstances {
				return nil, fault.Limit.Errorf("%s: the assembly has more than %d instances", name, maxInstances)
			}
			// Each use of a file is a copy of it, and joining makes another.
			if err := r.meter.Add(2 * graphsize.Of(content)); err != nil {
				return nil, err
			}
			filled[external.Part] = true
			grafts = append(grafts, product.Graft{Part: external.Part, Model: content, Merge: true, Documents: external.Documents})
			continue
		} else if problem == "" {
			continue
		}
		warning := part21.Warning{
			File: name, Position: file.Positions(external.Documents[0])[external.Documents[0]],
			Message: fmt.Sprintf("the file %s, which holds %s, %s; the part is imported without its content",
				external.Names[len(external.Names)-1], external.Part.Label(), problem),
		}
		if r.opts.Strict {
			return nil, fault.Invalid.Wrap((*part21.Error)(&warning))
		}
		r.model.Warnings = append(r.model.Warnings, warning)
	}
	return structure.Join(grafts), nil
}

var stepExtensions = []string{".stp", ".step", ".p21", ".stpz", ".stp.gz"}

// find reads the first of the names that is a STEP file. It has no problem to report about a drawing or a native file.
func (r *reader) find(names, chain []string) (content *graph.Graph, problem string, err error) {
	folder := path.Dir(chain[len(chain)-1])
	for _, name := range names {
		name = strings.ReplaceAll(strings.TrimSpace(name), `\`, "/")
		if !slices.ContainsFunc(stepExtensions, func(e string) bool { return strings.HasSuffix(strings.ToLower(name), e) }) {
			continue
		}
		problem = "is not in the folder"
		// A path from another machine still names a file that was sent along.
		for _, written := range []string{path.Join(folder, name), path.Join(folder, path.Base(name))} {
			content, err = r.openReferred(written, chain)
			if errors.Is(err, errCircle) {
				return nil, "refers back to itself", nil
			}
			if !errors.Is(err, errAbsent) {
				return content, "", err
			}
		}
	}
	return nil, problem, nil
}

var errCircle = errors.New("the file refers back to itself")

// openReferred reads a file that the last of chain refers to, in another letter case if there is no exact match.
func (r *reader) openReferred(name string, chain []string) (*graph.Graph, error) {
	if !fs.ValidPath(name) {
		return nil, errAbsent
	}
	content, err := r.openBelow(name, chain)
	if !errors.Is(err, errAbsent) {
		return content, err
	}
	referrer := chain[len(chain)-1]
	switch matches := r.inAnyCase(path.Dir(referrer), name); len(matches) {
	case 0:
		return nil, errAbsent
	case 1:
		return r.openBelow(matches[0], chain)
	default:
		return nil, fault.Invalid.Errorf("%s refers to %s, and %s and %s differ from that only in letter case: rename the right one",
			referrer, name, matches[0], matches[1])
	}
}

func (r *reader) openBelow(name string, chain []string) (*graph.Graph, error) {
	if slices.Contains(chain, name) {
		return nil, errCircle
	}
	content, err := r.open(name, chain)
	if err == nil {
		r.referred = append(r.referred, name)
	}
	return content, err
}
