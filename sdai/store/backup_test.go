package store

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/internal/code"
)

func acceptAll([]byte) error { return nil }

func backupOf(t *testing.T, s *Store) string {
	t.Helper()
	var backup strings.Builder
	check(t, s.Backup(&backup, []byte("keys")))
	return backup.String()
}

// backupWith returns a backup of one entry, with the hash that fits it.
func backupWith(line, key string) string {
	data := []byte(line)
	for _, text := range []string{"attachment", "keys", key, "value", "", ""} {
		data = code.AppendText(data, text)
	}
	sum := sha256.Sum256(data)
	return string(data) + string(sum[:])
}

func TestRestoreReplacesAllThatTheStoreHolds(t *testing.T) {
	s := storeWithMemo(t, "present")
	blob := putBlob(t, s, "present")
	check(t, s.Restore(strings.NewReader(backupOf(t, storeWithMemo(t, "saved"))), func(attachment []byte) error {
		wantEqual(t, "the attachment", string(attachment), "keys")
		return nil
	}))
	wantEqual(t, "the record", readMemo(t, s), "saved")
	_, err := s.Blob(blob)
	wantRefusal(t, err, "not found")
}

func TestARefusedRestoreChangesNothing(t *testing.T) {
	s, backup := storeWithMemo(t, "present"), backupOf(t, storeWithMemo(t, "saved"))
	refusal := errors.New("the keys of another node")
	wantError(t, s.Restore(strings.NewReader(backup), func([]byte) error { return refusal }), refusal)
	wantEqual(t, "the record after a refused attachment", readMemo(t, s), "present")
	wantEqual(t, "db.new is left", exists(filepath.Join(s.dir, "db.new")), false)

	err := s.Restore(strings.NewReader(strings.Replace(backup, "saved", "faked", 1)), func([]byte) error {
		t.Error("the attachment of a damaged backup was passed on")
		return nil
	})
	wantError(t, err, fault.Invalid)
	wantEqual(t, "the record after a damaged backup", readMemo(t, s), "present")
}

func TestOnlyAWholeBackupOfAKnownFormatIsRead(t *testing.T) {
	const line = "stepmesh backup format 1\n"
	read := func(backup string) error {
		_, err := readBackup(strings.NewReader(backup), func(_, _ []byte) error { return nil })
		return err
	}
	sound := backupWith(line, "tkey")
	check(t, read(sound))
	for name, test := range map[string]struct{ backup, want string }{
		"another kind of file":     {backupWith("ISO-10303-21;\n", "tkey"), "not a stepmesh backup"},
		"a newer format":           {backupWith("stepmesh backup format 3\n", "tkey"), "upgrade stepmesh"},
		"a changed value":          {strings.Replace(sound, "value", "other", 1), "damaged"},
		"bytes after the hash":     {sound + "x", "damaged"},
		"a key of an unknown kind": {backupWith(line, "x"+strings.Repeat("h", 32)), "damaged"},
		"a blob's key of no hash":  {backupWith(line, "bshort"), "damaged"},
		"a key that is too long":   {backupWith(line, strings.Repeat("t", 1<<15+1)), "damaged"},
	} {
		t.Run(name, func(t *testing.T) { wantRefusal(t, read(test.backup), test.want) })
	}
	for length := range len(sound) {
		wantError(t, read(sound[:length]), fault.Invalid)
	}
}

func TestAnEntryThatIsCutShortIsNotStored(t *testing.T) {
	sound := []byte(backupWith("stepmesh backup format 1\n", "tkey"))
	cut := sound[:bytes.Index(sound, []byte("value"))+2]
	_, err := readBackup(bytes.NewReader(cut), func(key, value []byte) error {
		t.Errorf("%q was stored as %q", key, value)
		return nil
	})
	wantError(t, err, fault.Invalid)
}

// Badger refuses a transaction of more than about 2.4 MB of values that are as small as these.
func TestARestoreIsNotBoundByTheSizeOfATransaction(t *testing.T) {
	saved := openStore(t, t.TempDir())
	for batch := range 4 {
		check(t, saved.Update(func(tx *Tx) error {
			for i := range 1000 {
				check(t, memos.Put(tx, Key{Number(batch), Number(i)}, strings.Repeat("x", 900)))
			}
			return nil
		}))
	}
	s := openStore(t, t.TempDir())
	check(t, s.Restore(strings.NewReader(backupOf(t, saved)), acceptAll))
	all, err := memos.ReadAll(s, nil)
	check(t, err)
	wantEqual(t, "records", len(all), 4000)
}
