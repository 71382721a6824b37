package kv

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

var check = testkit.Check

func plenty() uint64 { return math.MaxUint64 }

func open(t *testing.T, dir string) *DB {
	t.Helper()
	return openWith(t, dir, Options{Free: plenty})
}

func openWith(t *testing.T, dir string, opts Options) *DB {
	t.Helper()
	db, err := Open(dir, opts)
	check(t, err)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

func reopen(t *testing.T, db *DB) *DB {
	t.Helper()
	check(t, db.Close())
	return open(t, db.dir)
}

// crash leaves the files as a killed process does.
func crash(t *testing.T, db *DB) {
	t.Helper()
	db.wedged.Store(true)
	check(t, db.Close())
}

func set(t *testing.T, db *DB, key, value string) {
	t.Helper()
	check(t, db.Commit(Changes{key: []byte(value)}))
}

// large returns a value that goes to a value log.
func large(text string) string { return text + strings.Repeat(".", valueThreshold) }

// numbered returns enough keys for a table of several blocks.
func numbered(count int, text string) Changes {
	changes := Changes{}
	for i := range count {
		changes[fmt.Sprintf("k%05d", i)] = fmt.Appendf(nil, "%s %05d %0100d", text, i, 0)
	}
	return changes
}

func get(db *DB, key string) (value []byte, err error) {
	err = db.View(func(s *Snapshot) (err error) {
		value, err = s.Get([]byte(key))
		return err
	})
	return value, err
}

func scan(db *DB, r Range) (Changes, error) {
	all := Changes{}
	r.Prefix = []byte("k")
	return all, db.View(func(s *Snapshot) error {
		return s.Scan(r, func(key, value []byte) error {
			all[string(key)] = value
			return nil
		})
	})
}

func wantValue(t *testing.T, db *DB, key, want string) {
	t.Helper()
	got, err := get(db, key)
	check(t, err)
	if string(got) != want {
		t.Errorf("%s has the value %.30q, want %.30q", key, got, want)
	}
}

func wantAll(t *testing.T, db *DB, want Changes) {
	t.Helper()
	got, err := scan(db, Range{})
	check(t, err)
	if !maps.EqualFunc(got, want, bytes.Equal) {
		t.Errorf("the %d keys and their values are not the %d that were stored", len(got), len(want))
	}
}

func wantDamage(t *testing.T, err error) {
	t.Helper()
	if !errors.Is(err, graph.ErrDamaged) || !strings.Contains(err.Error(), "check --repair") {
		t.Errorf("got the error %v, want damage and its remedy", err)
	}
}

func newestFile(dir, ext string) string {
	return filepath.Join(dir, fileName(newest(listFiles(dir, ext)), ext))
}

// find returns where a text is in the first megabyte of a file.
func find(t *testing.T, path, text string) int64 {
	t.Helper()
	file, err := os.Open(path)
	check(t, err)
	defer file.Close()
	data := make([]byte, 1<<20)
	n, _ := file.Read(data)
	at := bytes.Index(data[:n], []byte(text))
	if at < 0 {
		t.Fatalf("%s does not hold %q", path, text)
	}
	return int64(at)
}

// overwrite changes a file in place, so that those who have it mapped see the change.
func overwrite(t *testing.T, path string, at int64, data []byte) {
	t.Helper()
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	check(t, err)
	_, err = file.WriteAt(data, at)
	check(t, errors.Join(err, file.Close()))
}

func spoil(t *testing.T, path, text string) {
	t.Helper()
	overwrite(t, path, find(t, path, text), []byte{text[0] ^ 1})
}

func sizeOf(t *testing.T, path string) int64 {
	t.Helper()
	info, err := os.Stat(path)
	check(t, err)
	return info.Size()
}
