package store

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/internal/code"
)

// A backup is this line, an attachment, each key and value, an empty key, and the SHA-256 of all those.
const backupLine = "stepmesh backup format %d\n"

// Backup writes one snapshot of the store, with an attachment of the caller's. It fails if anything is damaged.
func (s *Store) Backup(w io.Writer, attachment []byte) error {
	losses, err := s.BackupSound(w, attachment)
	return errors.Join(err, errorOf(losses))
}

// BackupSound is Backup that goes on past damaged values, and returns whose they were. They are damaged in a restored
// store too, and never absent. Damage that may hide keys is still an error.
func (s *Store) BackupSound(w io.Writer, attachment []byte) (losses []Loss, err error) {
	hash := sha256.New()
	out := bufio.NewWriterSize(io.MultiWriter(w, hash), 1<<20)
	fmt.Fprintf(out, backupLine, format)
	write := func(key, value []byte) error {
		_, err := out.Write(code.AppendText(code.AppendText(nil, key), value))
		return err
	}
	err = write([]byte("attachment"), attachment)
	if err == nil {
		err = s.View(func(tx *Tx) (err error) {
			losses, _, err = s.copyAll(tx, true, write)
			return err
		})
	}
	if err = errors.Join(err, write(nil, nil), out.Flush()); err == nil {
		_, err = w.Write(hash.Sum(nil))
	}
	return losses, err
}

var errBadBackup = fault.Invalid.Errorf("the backup is damaged or cut short")

// Restore replaces all that the store holds. Once the whole backup has been checked, it passes the attachment to
// accept, and goes on only if that succeeds.
func (s *Store) Restore(r io.Reader, accept func(attachment []byte) error) error {
	s.collecting.Lock()
	defer s.collecting.Unlock()
	leave, err := s.using.enterAlone(context.Background())
	if err != nil {
		return err
	}
	defer leave()
	return s.replace(func(fresh *blobBatch) (leave func(), err error) {
		attachment, err := readBackup(r, fresh.put)
		if err != nil {
			return nil, err
		}
		if err := fresh.flush(); err != nil {
			return nil, err
		}
		if err := accept(attachment); err != nil {
			return nil, err
		}
		return s.working.enterAlone(context.Background())
	})
}

func readBackup(r io.Reader, put func(key, value []byte) error) (attachment []byte, err error) {
	in, hash := bufio.NewReaderSize(r, 1<<20), sha256.New()
	line, _ := in.ReadSlice('\n')
	var found int
	if _, err := fmt.Sscanf(string(line), backupLine, &found); err != nil {
		return nil, fault.Invalid.Errorf("this is not a stepmesh backup")
	} else if found > format {
		return nil, fault.Invalid.Errorf("the backup has format %d, and this stepmesh reads up to %d: upgrade stepmesh", found, format)
	}
	hash.Write(line)
	next := func(longest uint64) ([]byte, error) {
		size, err := binary.ReadUvarint(in)
		data := bytes.NewBuffer([]byte{}) // an empty value is not nil, which would delete its key
		if err == nil && size <= longest {
			if _, err = io.CopyN(data, in, int64(size)); err == nil {
				hash.Write(code.AppendText(nil, data.Bytes()))
				return data.Bytes(), nil
			}
		}
		return nil, errBadBackup
	}
	for first := true; ; first = false {
		key, keyErr := next(1 << 15)
		value, err := next(maxBlobSize + 1<<20)
		switch {
		case keyErr != nil || err != nil:
			return nil, errBadBackup
		case first:
			attachment = value
		case len(key) == 0:
			if sum, _ := io.ReadAll(io.LimitReader(in, 2*sha256.Size)); !bytes.Equal(sum, hash.Sum(nil)) {
				return nil, errBadBackup
			}
			return attachment, nil
		case key[0] != tablePrefix && (key[0] != blobPrefix || len(key) != 1+sha256.Size):
			return nil, errBadBackup
		default:
			if err := put(key, value); err != nil {
				return nil, err
			}
		}
	}
}
