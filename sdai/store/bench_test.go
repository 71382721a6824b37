package store

import (
	"crypto/rand"
	"strings"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/sdai/graph"
)

// storeOfRecords returns a store whose tables hold 100,000 records of 200 bytes.
func storeOfRecords(b *testing.B) *Store {
	b.Helper()
	s := openStore(b, b.TempDir())
	for batch := range 100 {
		check(b, s.Update(func(tx *Tx) error {
			for i := range 1000 {
				check(b, memos.Put(tx, Key{Number(batch), Number(i)}, strings.Repeat("x", 200)))
			}
			return nil
		}))
	}
	check(b, s.Close())
	return openStore(b, s.dir)
}

func BenchmarkRecords(b *testing.B) {
	s := storeOfRecords(b)
	b.Run("get", func(b *testing.B) {
		for i := 0; b.Loop(); i++ {
			_, _, err := memos.Read(s, Key{Number(i % 100), Number(i % 997)})
			check(b, err)
		}
	})
	b.Run("scan of 1000", func(b *testing.B) {
		for i := 0; b.Loop(); i++ {
			_, err := memos.ReadAll(s, Key{Number(i % 100)})
			check(b, err)
		}
	})
	for name, size := range map[string]int{"small commit": 200, "commit with a large value": 20_000} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				check(b, memos.Write(s, nil, strings.Repeat("x", size)))
			}
		})
	}
	check(b, s.Close())
	b.Run("open and close", func(b *testing.B) {
		for b.Loop() {
			check(b, openStore(b, s.dir).Close())
		}
	})
}

// BenchmarkCommitsDuringCollect reports the slowest commit while 300 MB are copied.
func BenchmarkCommitsDuringCollect(b *testing.B) {
	s, data := openStore(b, b.TempDir()), make([]byte, 1<<20)
	for i := range 300 {
		_, _ = rand.Read(data)
		hash, err := s.PutBlob(data)
		check(b, err)
		check(b, Pins.Write(s, Key{Number(i)}, Pin{Blobs: []graph.Hash{hash}}))
	}
	var slowest time.Duration
	for b.Loop() {
		collected := make(chan error, 1)
		go func() { collected <- collect(s) }()
		for len(collected) == 0 {
			began := time.Now()
			check(b, memos.Write(s, nil, "text"))
			slowest = max(slowest, time.Since(began))
			time.Sleep(5 * time.Millisecond)
		}
		check(b, <-collected)
	}
	b.ReportMetric(float64(slowest.Milliseconds()), "ms/slowest-commit")
}
