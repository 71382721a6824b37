package graph

import (
	"encoding/binary"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/stepmesh/stepmesh/internal/hugepage"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/sdai/internal/code"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// ErrDamaged means that packed bytes do not match their hash or cannot be decoded.
var ErrDamaged = errors.New("damaged data")

// Manifest describes a graph as its header and its packs of neighbouring instances. Equal graphs have equal manifests.
type Manifest struct {
	Header part21.Header
	Packs  []Hash
}

// Bytes returns the encoding of m, whose hash is the graph's digest.
func (m Manifest) Bytes() []byte {
	data := code.AppendText(nil, m.Header.Encoded())
	for _, pack := range m.Packs {
		data = append(data, pack[:]...)
	}
	return data
}

// ParseManifest reads what Manifest.Bytes returned.
func ParseManifest(data []byte) (Manifest, error) {
	size, n := binary.Uvarint(data)
	if n <= 0 || size > uint64(len(data)-n) || (len(data)-n-int(size))%len(Hash{}) != 0 {
		return Manifest{}, fmt.Errorf("%w: manifest is cut short", ErrDamaged)
	}
	header, err := part21.DecodeHeader(string(data[n : n+int(size)]))
	if err != nil {
		return Manifest{}, fmt.Errorf("%w: manifest header: %w", ErrDamaged, err)
	}
	m := Manifest{Header: header}
	for hash := range slices.Chunk(data[n+int(size):], len(Hash{})) {
		m.Packs = append(m.Packs, Hash(hash))
	}
	return m, nil
}

// Compressed is a graph as it is stored and as it travels: each pack of its manifest as a zstd frame.
type Compressed struct {
	Manifest
	Frames [][]byte
}

type digestCache struct {
	compute sync.Mutex
	known   atomic.Pointer[Hash]
}

// Digest returns the hash of the graph's manifest, which stands for its header and every instance.
func (g *Graph) Digest() Hash {
	g.digest.compute.Lock()
	defer g.digest.compute.Unlock()
	if g.digest.known.Load() == nil {
		_, _ = g.Pack(func(int, Hash, []byte) error { return nil }) // only visit can fail
	}
	return *g.digest.known.Load()
}

func (g *Graph) remember(m Manifest) {
	digest := HashOf(m.Bytes())
	g.digest.known.Store(&digest)
}

// Pack encodes the graph and returns its manifest. It calls visit from several goroutines, once for each pack, with
// the pack's place in the manifest. The data is valid only during the call.
func (g *Graph) Pack(visit func(place int, hash Hash, data []byte) error) (Manifest, error) {
	runs := splitIntoPacks(g.instances)
	m := Manifest{Header: g.header, Packs: make([]Hash, len(runs))}
	err := inParallel(len(runs), func(coder *packCoder, place int) error {
		data := coder.encode(runs[place])
		m.Packs[place] = HashOf(data)
		return visit(place, m.Packs[place], data)
	})
	if err != nil {
		return Manifest{}, err
	}
	g.remember(m)
	return m, nil
}

// Unpack rebuilds a graph, and checks each pack against its hash. It calls fetch from several goroutines.
func Unpack(m Manifest, fetch func(Hash) ([]byte, error)) (*Graph, error) {
	runs := make([][]part21.Instance, len(m.Packs))
	err := inParallel(len(runs), func(coder *packCoder, place int) error {
		hash := m.Packs[place]
		data, err := fetch(hash)
		if err != nil {
			return err
		}
		if HashOf(data) != hash {
			return fmt.Errorf("%w: pack %s does not match its hash", ErrDamaged, hash)
		}
		if runs[place], err = coder.decode(data); err != nil {
			return fmt.Errorf("%w: pack %s: %w", ErrDamaged, hash, err)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for i := 1; i < len(runs); i++ {
		if runs[i][0].ID <= runs[i-1][len(runs[i-1])-1].ID {
			return nil, fmt.Errorf("%w: packs are out of order", ErrDamaged)
		}
	}
	count := 0
	for _, run := range runs {
		count += len(run)
	}
	instances := hugepage.Make[part21.Instance](count)[:0]
	for _, run := range runs {
		instances = append(instances, run...)
	}
	g := sorted(m.Header, instances)
	g.remember(m)
	return g, nil
}

func inParallel(jobs int, do func(coder *packCoder, job int) error) error {
	var next atomic.Int64
	var workers errgroup.Group
	for range min(jobs, runtime.GOMAXPROCS(0)) {
		workers.Go(rescue.Checked(func() error {
			var coder packCoder
			for job := int(next.Add(1) - 1); job < jobs; job = int(next.Add(1) - 1) {
				if err := do(&coder, job); err != nil {
					next.Store(int64(jobs))
					return err
				}
			}
			return nil
		}))
	}
	return workers.Wait()
}
