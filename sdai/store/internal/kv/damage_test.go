package kv

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
)

func skipWhereOpenFilesAreFixed(t *testing.T) {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("Windows lets nobody cut or remove a mapped file")
	}
}

// twoGenerations returns a database whose newest table hides older values in another.
func twoGenerations(t *testing.T) *DB {
	t.Helper()
	db := open(t, t.TempDir())
	for _, text := range []string{"old", "new"} {
		check(t, db.Commit(numbered(300, text)))
		db = reopen(t, db)
	}
	return db
}

func TestADamagedBlockIsAnErrorForItsKeysOnly(t *testing.T) {
	db := twoGenerations(t)
	wantValue(t, db, "k00150", string(numbered(300, "new")["k00150"]))
	spoil(t, newestFile(db.dir, tableExt), "new 00150")
	for range 2 { // while it is open, and after a restart
		_, err := get(db, "k00150")
		wantDamage(t, err)
		for _, r := range []Range{{}, {Reverse: true}, {Start: []byte("k00150")}} {
			seen, err := scan(db, r)
			wantDamage(t, err)
			if seen["k00150"] != nil {
				t.Errorf("a scan passed on %.9q", seen["k00150"])
			}
		}
		wantDamage(t, db.Verify())
		wantValue(t, db, "k00001", string(numbered(300, "new")["k00001"]))
		db = reopen(t, db)
	}
}

func TestAnIndexThatIsZeroedWhileOpenIsAnError(t *testing.T) {
	db := twoGenerations(t)
	table := newestFile(db.dir, tableExt)
	sound, err := os.ReadFile(table)
	check(t, err)
	const window = 16
	for at := len(sound) - 600; at+window < len(sound); at += window {
		if bytes.Equal(sound[at:at+window], make([]byte, window)) {
			continue
		}
		overwrite(t, table, int64(at), make([]byte, window))
		_, err := get(db, "k00001")
		wantDamage(t, err)
		overwrite(t, table, 0, sound)
	}
}

func TestACompactionDoesNotBakeDamageIn(t *testing.T) {
	db := twoGenerations(t)
	spoil(t, newestFile(db.dir, tableExt), "new 00150")
	for range fewestToCompact {
		set(t, db, "other", "text")
		db = reopen(t, db)
	}
	_, err := get(db, "k00150")
	wantDamage(t, err)
}

func TestSoundTablesAreCompactedWhenThereIsRoomForACopy(t *testing.T) {
	db := twoGenerations(t)
	for range fewestToCompact - 2 {
		set(t, db, "other", "text")
		db = reopen(t, db)
	}
	db.free = func() uint64 { return MemTableSize }
	set(t, db, "other", "text")
	if tables := len(listFiles(db.dir, tableExt)); tables != 7 {
		t.Errorf("a full disk has %d tables, want 7", tables)
	}
	db = reopen(t, db)
	set(t, db, "other", "text")
	if tables := len(listFiles(db.dir, tableExt)); tables != 1 {
		t.Errorf("an empty disk has %d tables, want 1", tables)
	}
	wantAll(t, db, numbered(300, "new"))
}

func TestMissingCommitsAreNoticedAndNothingIsDestroyed(t *testing.T) {
	skipWhereOpenFilesAreFixed(t)
	remove := func(t *testing.T, path string) { check(t, os.Remove(path)) }
	cutBy := func(t *testing.T, path string, size int64) { check(t, os.Truncate(path, sizeOf(t, path)-size)) }
	for name, damage := range map[string]func(t *testing.T, dir string){
		"a flipped bit in the log": func(t *testing.T, dir string) { spoil(t, newestFile(dir, memLogExt), "last") },
		"no log":                   func(t *testing.T, dir string) { remove(t, newestFile(dir, memLogExt)) },
		"a cut manifest":           func(t *testing.T, dir string) { cutBy(t, filepath.Join(dir, "MANIFEST"), 1) },
		"no manifest":              func(t *testing.T, dir string) { remove(t, filepath.Join(dir, "MANIFEST")) },
		"a cut table":              func(t *testing.T, dir string) { cutBy(t, newestFile(dir, tableExt), 1) },
		"a table's last block":     func(t *testing.T, dir string) { spoil(t, newestFile(dir, tableExt), "new 00299") },
		"no table":                 func(t *testing.T, dir string) { remove(t, newestFile(dir, tableExt)) },
		"no witness":               func(t *testing.T, dir string) { remove(t, filepath.Join(dir, witnessFile)) },
		"an empty witness":         func(t *testing.T, dir string) { check(t, os.Truncate(filepath.Join(dir, witnessFile), 0)) },
	} {
		t.Run(name, func(t *testing.T) {
			db := twoGenerations(t)
			set(t, db, "key", "last")
			crash(t, db)
			damage(t, db.dir)
			tables := listFiles(db.dir, tableExt)
			_, err := Open(db.dir, Options{Free: plenty, Witnessed: true})
			wantDamage(t, err)
			if left := listFiles(db.dir, tableExt); !slices.Equal(left, tables) {
				t.Errorf("the tables %v are left of %v", left, tables)
			}
		})
	}
}

func TestDamageThatCostsNoDataIsMended(t *testing.T) {
	for name, file := range map[string]string{
		"the key registry": "KEYREGISTRY", "the discard counts": "DISCARD", "one line of the witness": witnessFile,
		"the header of a value log": "000001.vlog",
	} {
		t.Run(name, func(t *testing.T) {
			db := open(t, t.TempDir())
			set(t, db, "key", large("kept"))
			check(t, db.Close())
			path := filepath.Join(db.dir, file)
			overwrite(t, path, 0, bytes.Repeat([]byte{1}, logHeaderSize))
			if file == "DISCARD" {
				check(t, os.Truncate(path, 3))
			}
			wantValue(t, open(t, db.dir), "key", large("kept"))
		})
	}
}

func TestADamagedValueCostsNoLaterOne(t *testing.T) {
	db := open(t, t.TempDir())
	set(t, db, "first", large("spoilt"))
	set(t, db, "second", large("kept"))
	crash(t, db)
	log := newestFile(db.dir, valueLogExt)
	spoil(t, log, "spoilt")

	db = open(t, db.dir)
	wantValue(t, db, "second", large("kept"))
	if value, err := get(db, "first"); value == nil || len(value) > 0 || err != nil {
		t.Errorf("the damaged value is %q, %v, want an empty one", value, err)
	}
	if size := sizeOf(t, log); size > 3*valueThreshold {
		t.Errorf("the log still takes %d bytes", size)
	}
}

func TestANewValueNeverTakesThePlaceOfALostOne(t *testing.T) {
	db := open(t, t.TempDir())
	set(t, db, "k1", large("lost"))
	check(t, db.Close())
	check(t, os.Remove(newestFile(db.dir, valueLogExt)))
	db = open(t, db.dir)
	set(t, db, "k2", large("next"))
	wantValue(t, db, "k1", "")
}

func TestNoCommitGoesToALogThatIsCutOrGone(t *testing.T) {
	skipWhereOpenFilesAreFixed(t)
	cut := func(path string) error { return os.Truncate(path, 0) }
	for _, ext := range []string{memLogExt, valueLogExt} {
		for name, damage := range map[string]func(string) error{"cut": cut, "gone": os.Remove} {
			t.Run(ext+" "+name, func(t *testing.T) {
				db := open(t, t.TempDir())
				set(t, db, "key", "kept")
				check(t, damage(newestFile(db.dir, ext)))
				wantDamage(t, db.Commit(Changes{"key": []byte(large("refused"))}))
				wantValue(t, reopen(t, db), "key", "kept")
			})
		}
	}
}

func TestAValueLogThatIsCutWhileOpenNeitherFaultsNorHangs(t *testing.T) {
	skipWhereOpenFilesAreFixed(t)
	db := open(t, t.TempDir())
	set(t, db, "key", large("lost"))
	log := newestFile(db.dir, valueLogExt)
	db = reopen(t, db)
	check(t, os.Truncate(log, 0))
	wantValue(t, db, "key", "")
	check(t, db.Close())
}

// lived returns the folder of a database with overwritten and deleted keys in every kind of file, and its contents.
func lived(t *testing.T) (dir string, want Changes) {
	t.Helper()
	random, db, want := rand.New(rand.NewPCG(1, 1)), open(t, t.TempDir()), Changes{}
	for run := range 10 {
		db = reopen(t, db)
		for commit := range 3 {
			changes := Changes{}
			for range 60 {
				text := fmt.Sprintf("%d.%d %0200d", run, commit, 0)
				values := [][]byte{nil, []byte(large(text)), []byte(text), []byte(text)}
				changes[fmt.Sprintf("k%05d", random.IntN(300))] = values[random.IntN(len(values))]
			}
			check(t, db.Commit(changes))
			maps.Copy(want, changes)
		}
	}
	crash(t, db)
	found, err := inspect(db.dir, true)
	check(t, err)
	check(t, tidy(db.dir, found, true)) // so that no file is sparse
	maps.DeleteFunc(want, func(_ string, value []byte) bool { return value == nil })
	return db.dir, want
}

// harm flips a bit of some file, zeroes a part of it, cuts it or removes it.
func harm(t *testing.T, dir string, random *rand.Rand) {
	t.Helper()
	files, err := os.ReadDir(dir)
	check(t, err)
	path := filepath.Join(dir, files[random.IntN(len(files))].Name())
	size := min(sizeOf(t, path), 1<<18)
	at, kind := random.Int64N(size), random.IntN(5)
	t.Logf("harm of kind %d at byte %d of %s", kind, at, filepath.Base(path))
	switch kind {
	case 0:
		check(t, os.Remove(path))
	case 1:
		check(t, os.Truncate(path, at))
	case 2:
		overwrite(t, path, at, make([]byte, size-at))
	default:
		file, err := os.Open(path)
		check(t, err)
		var old [1]byte
		_, err = file.ReadAt(old[:], at)
		check(t, errors.Join(err, file.Close()))
		overwrite(t, path, at, []byte{old[0] ^ 1<<random.IntN(8)})
	}
}

func wantRightOrErrors(t *testing.T, db *DB, want Changes) {
	t.Helper()
	isRight := func(key string, got []byte) bool { return bytes.Equal(got, want[key]) || got != nil && len(got) == 0 }
	all, scanErr := scan(db, Range{})
	for i := range 300 {
		key := fmt.Sprintf("k%05d", i)
		if got, err := get(db, key); err == nil && !isRight(key, got) {
			t.Fatalf("%s reads as %.9q, want %.9q", key, got, want[key])
		}
		if got := all[key]; (scanErr == nil || got != nil) && !isRight(key, got) {
			t.Fatalf("%s is scanned as %.9q, want %.9q", key, got, want[key])
		}
	}
}

func TestAfterRandomDamageEveryAnswerIsRightOrAnError(t *testing.T) {
	skipWhereOpenFilesAreFixed(t)
	sound, want := lived(t)
	for seed := range uint64(rounds()) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random, dir := rand.New(rand.NewPCG(seed, 2)), t.TempDir()
			check(t, os.CopyFS(dir, os.DirFS(sound)))
			if whileOpen := seed%2 == 1; whileOpen {
				db := reopen(t, open(t, dir))
				harm(t, dir, random)
				wantRightOrErrors(t, db, want)
				_ = db.Commit(Changes{"other": []byte(large("text"))})
				_ = db.Close()
			} else {
				harm(t, dir, random)
			}
			wantSalvagedOrInDoubt(t, dir, want)
			db, err := Open(dir, Options{Free: plenty, Witnessed: true})
			if err != nil {
				wantDamage(t, err)
				return
			}
			wantRightOrErrors(t, db, want)
			check(t, db.Close())
		})
	}
}

func rounds() int {
	if os.Getenv("STEPMESH_TEST_ALL") != "" {
		return 1000
	}
	return 40
}

func salvageAll(t *testing.T, dir string) (Changes, Doubts) {
	t.Helper()
	got := Changes{}
	doubts, err := Salvage(dir, true, func(key, value []byte) error {
		got[string(key)] = value
		return nil
	})
	check(t, err)
	return got, doubts
}

func wantSalvagedOrInDoubt(t *testing.T, dir string, want Changes) {
	t.Helper()
	got, doubts := salvageAll(t, dir)
	for i := range 300 {
		key := fmt.Sprintf("k%05d", i)
		if !bytes.Equal(got[key], want[key]) && !doubts.Touch([]byte(key)) {
			t.Fatalf("%s is salvaged without doubt as %.9q, want %.9q", key, got[key], want[key])
		}
	}
}

func TestSalvageKeepsWhatLiesBeyondTheDamage(t *testing.T) {
	t.Run("a block", func(t *testing.T) {
		db := twoGenerations(t)
		check(t, db.Close())
		spoil(t, newestFile(db.dir, tableExt), "new 00150")
		got, doubts := salvageAll(t, db.dir)
		if !bytes.HasPrefix(got["k00299"], []byte("new")) || doubts.Touch([]byte("k00299")) {
			t.Errorf("a later key is lost or in doubt: %.9q", got["k00299"])
		}
		if !doubts.Touch([]byte("k00150")) {
			t.Error("the damaged key is not in doubt")
		}
	})
	t.Run("an index", func(t *testing.T) {
		db := twoGenerations(t)
		check(t, db.Close())
		table := newestFile(db.dir, tableExt)
		check(t, os.Truncate(table, sizeOf(t, table)-50))
		if got, _ := salvageAll(t, db.dir); !maps.EqualFunc(got, numbered(300, "new"), bytes.Equal) {
			t.Error("blocks are lost with the index")
		}
	})
	t.Run("a log", func(t *testing.T) {
		db := open(t, t.TempDir())
		set(t, db, "first", "spoilt")
		set(t, db, "second", "kept")
		crash(t, db)
		spoil(t, newestFile(db.dir, memLogExt), "spoilt")
		if got, _ := salvageAll(t, db.dir); string(got["second"]) != "kept" {
			t.Errorf("the later commit is salvaged as %q", got["second"])
		}
	})
}
