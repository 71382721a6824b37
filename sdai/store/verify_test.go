package store

import (
	"bytes"
	"crypto/rand"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dgraph-io/badger/v4"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

func TestAnAlteredBlobIsDamageUntilItIsStoredAgain(t *testing.T) {
	s := openStore(t, t.TempDir())
	hash := putBlob(t, s, "true")
	replaceBlob(t, s, hash, putBlob(t, s, "false"))
	_, err := s.Blob(hash)
	wantError(t, err, graph.ErrDamaged)

	putBlob(t, s, "true")
	data, err := s.Blob(hash)
	check(t, err)
	wantEqual(t, "the blob", string(data), "true")
}

func TestAnAlteredPackIsDamageAlthoughItsGraphWasInMemory(t *testing.T) {
	s := openStore(t, t.TempDir())
	digest, pack := putGraph(t, s, "true")
	_, other := putGraph(t, s, "false")
	check(t, s.NewVerifier().Content(Pin{Graphs: []graph.Hash{digest}}))
	_, err := s.Graph(digest)
	check(t, err)

	replaceBlob(t, s, pack, other)
	verifier := s.NewVerifier()
	for range 2 { // the second answer is a remembered one
		wantError(t, verifier.Content(Pin{Graphs: []graph.Hash{digest}}), graph.ErrDamaged)
	}
	_, err = s.Graph(digest)
	wantError(t, err, graph.ErrDamaged)
}

func TestAnAlteredManifestIsDamage(t *testing.T) {
	s := openStore(t, t.TempDir())
	digest, _ := putGraph(t, s, "true")
	other, _ := putGraph(t, s, "false")
	replaceBlob(t, s, digest, other)
	wantError(t, s.NewVerifier().Content(Pin{Graphs: []graph.Hash{digest}}), graph.ErrDamaged)
	_, err := s.Graph(digest)
	wantError(t, err, graph.ErrDamaged)
}

func TestAStreamIsAnUnalteredListOfHashes(t *testing.T) {
	s := openStore(t, t.TempDir())
	_, err := s.StreamChunks(putBlob(t, s, "no list"))
	wantError(t, err, graph.ErrDamaged)

	name := putStream(t, s, "true")
	replaceBlob(t, s, name, putStream(t, s, "false"))
	_, err = s.StreamChunks(name)
	wantError(t, err, graph.ErrDamaged)
}

func TestABlobTakesAtMost200MiB(t *testing.T) {
	batch := blobBatch{store: openStore(t, t.TempDir())}
	wantError(t, batch.add(graph.Hash{}, make([]byte, 200<<20+1)), fault.Limit)
}

func TestAFrameThatClaimsMoreThanABlobMayTakeIsNotUnpacked(t *testing.T) {
	s := openStore(t, t.TempDir())
	// A zstd header that announces 201 MiB, and an empty last block.
	frame := []byte("\x28\xb5\x2f\xfd\x80\x00\x00\x00\x90\x0c\x01\x00\x00")
	check(t, s.PutCompressed(graph.Compressed{Manifest: graph.Manifest{Packs: []graph.Hash{{1}}}, Frames: [][]byte{frame}}))
	_, err := s.Blob(graph.Hash{1})
	wantRefusal(t, err, "exceeds configured limit")
}

func TestARecordOfAnotherShapeIsDamage(t *testing.T) {
	s := storeWithMemo(t, "text")
	_, _, err := Table[int](memos).Read(s, nil)
	wantError(t, err, graph.ErrDamaged)
	_, err = Table[int](memos).ReadAll(s, nil)
	wantError(t, err, graph.ErrDamaged)
}

// reopenWithFlippedBit changes a letter of text in the one file of Badger's that holds it.
func reopenWithFlippedBit(t *testing.T, s *Store, text string) *Store {
	t.Helper()
	check(t, s.Close())
	files, err := os.ReadDir(filepath.Join(s.dir, dbFolder))
	check(t, err)
	for _, file := range files {
		path := filepath.Join(s.dir, dbFolder, file.Name())
		data, err := os.ReadFile(path)
		check(t, err)
		if at := bytes.Index(data, []byte(text)); at >= 0 {
			data[at] ^= 1
			check(t, os.WriteFile(path, data, 0o600))
			return openStore(t, s.dir)
		}
	}
	t.Fatalf("no file holds %q", text)
	return nil
}

func TestAFlippedBitInARecordIsNeitherReadNorCopied(t *testing.T) {
	for name, padding := range map[string]int{"in a table": 0, "in the value log": 2000} {
		t.Run(name, func(t *testing.T) {
			s := storeWithMemo(t, "bearing"+strings.Repeat(" ", padding))
			for i := range 20 { // so that the record is not in the last block, which Badger reads when it opens
				check(t, memos.Write(s, Key{Number(i)}, strings.Repeat("x", 500)))
			}
			s = reopenWithFlippedBit(t, s, "bearing")
			_, _, err := memos.Read(s, nil)
			wantError(t, err, graph.ErrDamaged)
			wantRefusal(t, err, "check --repair")
			_, err = memos.ReadAll(s, nil)
			wantError(t, err, graph.ErrDamaged)
			wantError(t, s.NewVerifier().Records(), graph.ErrDamaged)
			wantError(t, s.Backup(io.Discard, nil), graph.ErrDamaged)
			wantError(t, collect(s), graph.ErrDamaged)
			_, _, err = memos.Read(s, nil)
			wantError(t, err, graph.ErrDamaged)
		})
	}
}

func TestAFlippedBitInAPackIsNotPassedOn(t *testing.T) {
	s := openStore(t, t.TempDir())
	var noise strings.Builder // compresses too little to stay out of the value log
	for range 200 {
		noise.WriteString(rand.Text())
	}
	digest, _ := putGraph(t, s, noise.String())
	stored, err := s.Compressed(digest)
	check(t, err)
	s = reopenWithFlippedBit(t, s, string(stored.Frames[0][100:132]))
	_, err = s.Compressed(digest)
	wantError(t, err, graph.ErrDamaged)
}

func TestAGraphWithoutOneOfItsPacksIsNotPassedOn(t *testing.T) {
	s := openStore(t, t.TempDir())
	_, pack := putGraph(t, s, "present")
	manifest := graph.Manifest{Packs: []graph.Hash{{1}, pack}}
	_, err := s.Compressed(putBlob(t, s, string(manifest.Bytes())))
	wantError(t, err, graph.ErrDamaged)
}

func TestAClosedStoreIsNotCalledDamaged(t *testing.T) {
	s := openStore(t, t.TempDir())
	hash := putBlob(t, s, "sound")
	check(t, s.Close())
	_, err := s.Blob(hash)
	wantEqual(t, "the error", err, badger.ErrDBClosed)
}
