package security

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/safefile"
)

// Keyring is a node's secrets, kept in one file that only its user can read. It is safe for concurrent use.
type Keyring struct {
	path string

	mu    sync.Mutex
	file  keyFile
	chain KeyChain
	keys  []*Keys // one for each of file.Seeds
}

type keyFile struct {
	Chain []byte     `json:"chain"`
	Seeds []heldSeed `json:"seeds"` // oldest first
	Local []byte     `json:"local"`
	Sum   uint32     `json:"sum,omitempty"` // of the secrets, most of which nothing else vouches for; older files lack it
}

func (f keyFile) checksum() uint32 {
	secrets := slices.Clone(f.Local)
	for _, held := range f.Seeds {
		secrets = append(secrets, held.Seed...)
	}
	return crc32.ChecksumIEEE(secrets)
}

type heldSeed struct {
	Seed []byte    `json:"seed"`
	Made time.Time `json:"made"`
}

// OpenKeyring reads the key file at path. If there is none, it makes one when create is set.
func OpenKeyring(path string, create bool) (*Keyring, error) {
	k := &Keyring{path: path}
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) && create {
		first, local := NewSeed(), NewSeed()
		return k, k.save(keyFile{
			Chain: NewKeyChain(first.Keys()).appendTo(nil),
			Seeds: []heldSeed{{first[:], time.Now().UTC()}},
			Local: local[:],
		})
	} else if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("cannot read this node's keys (%w): restore them from a backup", err)
	} else if err != nil {
		return nil, fmt.Errorf("cannot read this node's keys: %w", err)
	}
	if err := makePrivate(path); err != nil {
		return nil, err
	}
	var file keyFile
	if err = json.Unmarshal(data, &file); err == nil {
		err = k.use(file)
	}
	if err != nil {
		return nil, fault.Failed.Errorf("the key file %s is damaged (%w): restore it from a backup", path, err)
	}
	return k, nil
}

// makePrivate takes back the rights that copying a directory often hands out. Windows has no such modes: there the
// file inherits the access list of the user's profile.
func makePrivate(path string) error {
	info, err := os.Stat(path)
	if err != nil || runtime.GOOS == "windows" || info.Mode().Perm()&0o077 == 0 {
		return err
	}
	if err := os.Chmod(path, 0o600); err != nil {
		return fmt.Errorf("other users can read the key file, and it cannot be made private: %w", err)
	}
	return nil
}

func (k *Keyring) use(file keyFile) error {
	var chain KeyChain
	if err := chain.UnmarshalBinary(file.Chain); err != nil {
		return err
	}
	var keys []*Keys
	for _, held := range file.Seeds {
		if len(held.Seed) == len(Seed{}) {
			keys = append(keys, Seed(held.Seed).Keys())
		}
	}
	if len(keys) == 0 || len(keys) != len(file.Seeds) || len(file.Local) != len(Seed{}) ||
		keys[len(keys)-1].public != chain.Newest() {
		return errors.New("its secrets do not match its public keys")
	}
	if file.Sum != 0 && file.Sum != file.checksum() {
		return errors.New("its secrets fail their checksum")
	}
	k.file, k.chain, k.keys = file, chain, keys
	return nil
}

func (k *Keyring) save(file keyFile) error {
	file.Sum = file.checksum()
	data, err := json.MarshalIndent(file, "", "\t")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(k.path), 0o700); err != nil {
		return err
	}
	if err := safefile.Write(k.path, data, 0o600); err != nil {
		return err
	}
	return k.use(file)
}

// Chain returns the public keys that the node has had.
func (k *Keyring) Chain() KeyChain {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.chain
}

// Held returns the private keys that have not been forgotten, newest first.
func (k *Keyring) Held() []*Keys {
	k.mu.Lock()
	defer k.mu.Unlock()
	held := slices.Clone(k.keys)
	slices.Reverse(held)
	return held
}

// Local returns a secret that rotation leaves alone, for what partners must not see change.
func (k *Keyring) Local(purpose string) Seed {
	k.mu.Lock()
	defer k.mu.Unlock()
	return Seed(k.file.Local).Derive(purpose)
}

// Rotate adds new keys to the chain.
func (k *Keyring) Rotate() error {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.chain.Len() == MaxKeySets {
		return fault.Limit.Errorf("a node can have at most %d sets of keys", MaxKeySets)
	}
	seed, file := NewSeed(), k.file
	file.Chain = k.chain.Extend(k.keys[len(k.keys)-1], seed.Keys().public).appendTo(nil)
	file.Seeds = append(slices.Clip(file.Seeds), heldSeed{seed[:], time.Now().UTC()})
	return k.save(file)
}

// Forget erases the private keys that were replaced before a time, so that a later theft cannot open old traffic.
func (k *Keyring) Forget(before time.Time) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	file := k.file
	for len(file.Seeds) > 1 && file.Seeds[1].Made.Before(before) {
		file.Seeds = file.Seeds[1:]
	}
	if len(file.Seeds) == len(k.file.Seeds) {
		return nil
	}
	return k.save(file)
}
