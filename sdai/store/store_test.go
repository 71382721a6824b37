package store

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openStore(t testing.TB, dir string) *Store {
	t.Helper()
	s, err := Open(dir)
	check(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func TestGraphsAndStreamsOutliveTheProcess(t *testing.T) {
	var b graph.Builder
	for i := range 5000 {
		b.Add("POINT", part21.Integer(int64(i)))
	}
	g := b.Graph(part21.NewHeader("S"))
	content := make([]byte, 2*streamChunkSize+17)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)

	s := openStore(t, t.TempDir())
	digest, err := s.PutGraph(g)
	check(t, err)
	var pending PendingStream
	_, _ = pending.Write(content)
	stream, err := s.PutStream(&pending)
	check(t, err)
	check(t, s.Close())

	s = openStore(t, s.Dir())
	back, err := s.Graph(digest)
	check(t, err)
	chunks, err := s.StreamChunks(stream)
	check(t, err)
	var read []byte
	for _, hash := range chunks {
		chunk, err := s.Blob(hash)
		check(t, err)
		read = append(read, chunk...)
	}
	if !slices.Equal(back.Instances(), g.Instances()) || !bytes.Equal(read, content) {
		t.Error("what was read is not what was stored")
	}
	if _, err := s.Blob(graph.HashOf([]byte("absent"))); !errors.Is(err, graph.ErrDamaged) {
		t.Errorf("a missing blob gave %v", err)
	}
}

func TestAFailedUpdateLeavesNothing(t *testing.T) {
	const notes Table[string] = "notes"
	s, failure := openStore(t, t.TempDir()), errors.New("no")
	err := s.Update(func(tx *Tx) error {
		tx.OnCommit(func() { t.Error("OnCommit ran") })
		return errors.Join(notes.Put(tx, Key{"a"}, "text"), failure)
	})
	if _, found, _ := notes.Read(s, Key{"a"}); found || !errors.Is(err, failure) {
		t.Errorf("found %v after the error %v", found, err)
	}
}

func TestKeysHoldAnyTextAndPrefixesAreWholeParts(t *testing.T) {
	const notes Table[int] = "notes"
	s := openStore(t, t.TempDir())
	keys := []Key{{"a", Number(2)}, {"a", Number(10)}, {"a\x00b", "c"}, {"a\x01", ""}, {"ab", "c"}}
	for i, key := range keys {
		check(t, notes.Write(s, key, i))
	}
	scan := func(r Range) (found []int) {
		check(t, s.View(func(tx *Tx) error {
			return notes.Scan(tx, r, func(key Key, i int) error {
				if found = append(found, i); !slices.Equal(key, keys[i]) {
					t.Errorf("the key %q came back as %q", keys[i], key)
				}
				return nil
			})
		}))
		return found
	}
	for _, test := range []struct {
		r    Range
		want []int
	}{
		{Range{}, []int{0, 1, 2, 3, 4}},
		{Range{Prefix: Key{"a"}}, []int{0, 1}},
		{Range{Prefix: Key{"a"}, Reverse: true}, []int{1, 0}},
		{Range{From: Key{"a", Number(3)}}, []int{1, 2, 3, 4}},
	} {
		if got := scan(test.r); !slices.Equal(got, test.want) {
			t.Errorf("%+v visits %v, want %v", test.r, got, test.want)
		}
	}
}

func TestOneProcessHoldsADirectory(t *testing.T) {
	if _, err := Open(openStore(t, t.TempDir()).Dir()); !errors.Is(err, ErrLocked) {
		t.Errorf("got %v, want ErrLocked", err)
	}
}

func TestANewerFormatIsRefusedByName(t *testing.T) {
	dir := t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, "FORMAT"), []byte("stepmesh store format 99\n"), 0o600))
	if _, err := Open(dir); err == nil || !strings.Contains(err.Error(), "format 99") {
		t.Errorf("got %v", err)
	}
}
