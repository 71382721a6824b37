package store

import (
	"errors"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store/internal/kv"
)

const memos Table[string] = "memos"

func wantError(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("got the error %v, want %v", got, want)
	}
}

func wantRefusal(t *testing.T, got error, words string) {
	t.Helper()
	if got == nil || !strings.Contains(got.Error(), words) {
		t.Errorf("got the error %v, want one that says %q", got, words)
	}
}

func wantEqual[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// storeWithMemo returns a store that holds one record, which readMemo reads.
func storeWithMemo(t *testing.T, text string) *Store {
	t.Helper()
	s := openStore(t, t.TempDir())
	check(t, memos.Write(s, nil, text))
	return s
}

func readMemo(t *testing.T, s *Store) string {
	t.Helper()
	text, _, err := memos.Read(s, nil)
	check(t, err)
	return text
}

func countMemos(t *testing.T, s *Store) int {
	t.Helper()
	all, err := memos.ReadAll(s, nil)
	check(t, err)
	return len(all)
}

func putBlob(t *testing.T, s *Store, text string) graph.Hash {
	t.Helper()
	hash, err := s.PutBlob([]byte(text))
	check(t, err)
	return hash
}

func putStream(t *testing.T, s *Store, text string) graph.Hash {
	t.Helper()
	var pending PendingStream
	_, _ = pending.Write([]byte(text))
	name, err := s.PutStream(&pending)
	check(t, err)
	return name
}

// putGraph stores a graph of one pack, and returns the hashes of both.
func putGraph(t *testing.T, s *Store, text string) (digest, pack graph.Hash) {
	t.Helper()
	var b graph.Builder
	b.Add("NOTE", part21.String(text))
	digest, err := s.PutGraph(b.Graph(part21.NewHeader("S")))
	check(t, err)
	manifest, err := s.manifest(digest)
	check(t, err)
	return digest, manifest.Packs[0]
}

// replaceBlob stores one blob under the hash of another. Badger's checksums hold, so only the hash can tell.
func replaceBlob(t *testing.T, s *Store, hash, with graph.Hash) {
	t.Helper()
	data, err := s.Blob(with)
	check(t, err)
	check(t, s.db.Commit(kv.Changes{string(blobKey(hash)): compress(data)}))
}
