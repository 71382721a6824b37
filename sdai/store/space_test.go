package store

import (
	"errors"
	"strings"
	"testing"
)

func TestAFullDiskRefusesWritesAndStillReads(t *testing.T) {
	s, err := Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	hash, err := s.PutBlob([]byte("kept"))
	defer func(floor uint64) { spaceFloor = floor }(spaceFloor)
	spaceFloor = 1 << 62
	_, blobErr := s.PutBlob([]byte("refused"))
	for _, refusal := range []error{blobErr, Table[int]("t").Write(s, nil, 1)} {
		if refusal == nil || !strings.Contains(refusal.Error(), "is full") {
			t.Errorf("got %v", refusal)
		}
	}
	if data, readErr := s.Blob(hash); errors.Join(err, readErr) != nil || string(data) != "kept" {
		t.Errorf("got %q, %v", data, readErr)
	}
}

func FuzzBackup(f *testing.F) {
	f.Add("stepmesh backup format 1\n\x01a\x01k\x02tx\x011\x00\x00")
	f.Fuzz(func(t *testing.T, backup string) {
		if _, err := readBackup(strings.NewReader(backup), func(_, _ []byte) error { return nil }); err == nil {
			t.Error("a backup passed without its hash")
		}
	})
}
