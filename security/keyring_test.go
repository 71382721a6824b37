package security

import (
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
)

func newKeyring(t *testing.T) *Keyring {
	t.Helper()
	ring, err := OpenKeyring(filepath.Join(t.TempDir(), "node", "keys"), true)
	check(t, err)
	return ring
}

func reopen(t *testing.T, ring *Keyring) *Keyring {
	t.Helper()
	ring, err := OpenKeyring(ring.path, true)
	check(t, err)
	return ring
}

func modeOf(t *testing.T, path string) fs.FileMode {
	t.Helper()
	info, err := os.Stat(path)
	check(t, err)
	return info.Mode().Perm()
}

func TestKeysAreMadeOnlyOnRequestAndOnlyOnce(t *testing.T) {
	_, err := OpenKeyring(filepath.Join(t.TempDir(), "keys"), false)
	wantError(t, err, fs.ErrNotExist)
	ring := newKeyring(t)
	wantEqual(t, "the keys", reopen(t, ring).Chain().Newest(), ring.Chain().Newest())
}

func TestOnlyItsUserCanReadTheKeyFile(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no such modes")
	}
	ring := newKeyring(t)
	wantEqual(t, "a new folder", modeOf(t, filepath.Dir(ring.path)), 0o700)
	wantEqual(t, "a new file", modeOf(t, ring.path), 0o600)
	check(t, os.Chmod(ring.path, 0o640))
	reopen(t, ring)
	wantEqual(t, "a file that was copied", modeOf(t, ring.path), 0o600)
}

func TestADamagedKeyFileIsRefused(t *testing.T) {
	for name, damage := range map[string]func(*keyFile){
		"a broken chain":       func(f *keyFile) { f.Chain[len(f.Chain)-1] ^= 1 },
		"no seeds":             func(f *keyFile) { f.Seeds = nil },
		"a short old seed":     func(f *keyFile) { f.Seeds[0].Seed = []byte("short") },
		"another newest seed":  func(f *keyFile) { f.Seeds[1].Seed[0] ^= 1 },
		"a short local secret": func(f *keyFile) { f.Local = []byte("short") },
	} {
		t.Run(name, func(t *testing.T) {
			ring := newKeyring(t)
			check(t, ring.Rotate())
			damage(&ring.file)
			data, err := json.Marshal(ring.file)
			check(t, err)
			check(t, os.WriteFile(ring.path, data, 0o600))
			_, err = OpenKeyring(ring.path, true)
			wantError(t, err, fault.Failed)
		})
	}
}

func TestRotationStopsBeforeTheChainIsTooLongToOpen(t *testing.T) {
	ring := newKeyring(t)
	file := ring.file
	file.Chain = chainOfLength(ring.Held()[0], 255).appendTo(nil)
	check(t, ring.save(file))
	check(t, ring.Rotate())
	wantError(t, ring.Rotate(), fault.Limit)
	wantEqual(t, "sets of keys", reopen(t, ring).Chain().Len(), 256)
}

func TestOnlyKeysThatWereReplacedLongAgoAreForgotten(t *testing.T) {
	ring := newKeyring(t)
	check(t, ring.Rotate())
	check(t, ring.Forget(time.Now().Add(-time.Hour)))
	wantEqual(t, "keys held after a recent rotation", len(reopen(t, ring).Held()), 2)
	check(t, ring.Forget(time.Now().Add(time.Hour)))
	wantEqual(t, "keys held after an old rotation", len(reopen(t, ring).Held()), 1)
}

func TestKeysThatCannotBeSavedAreNotUsed(t *testing.T) {
	ring := newKeyring(t)
	check(t, os.Remove(ring.path))
	check(t, os.Mkdir(ring.path, 0o700))
	if ring.Rotate() == nil {
		t.Error("keys were rotated although a folder is in the place of their file")
	}
	wantEqual(t, "sets of keys", ring.Chain().Len(), 1)
}

func TestAFlippedBitInTheLocalSecretIsDamage(t *testing.T) {
	ring := newKeyring(t)
	ring.file.Local[0] ^= 1
	data, err := json.Marshal(ring.file)
	check(t, err)
	check(t, os.WriteFile(ring.path, data, 0o600))
	if _, err := OpenKeyring(ring.path, false); err == nil {
		t.Error("the key file opens")
	}
}
