package socket

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"sync"
	"time"
)

// fileInfo describes one of the caller's files. It is an fs.FileInfo.
type fileInfo struct {
	Handle  string      `json:"handle,omitempty"`
	Base    string      `json:"name"`
	Bytes   int64       `json:"size"`
	Type    fs.FileMode `json:"mode"`
	Entries []fileInfo  `json:"entries,omitempty"`
}

func (i fileInfo) Name() string       { return i.Base }
func (i fileInfo) Size() int64        { return i.Bytes }
func (i fileInfo) Mode() fs.FileMode  { return i.Type }
func (i fileInfo) ModTime() time.Time { return time.Time{} }
func (i fileInfo) IsDir() bool        { return i.Type.IsDir() }
func (i fileInfo) Sys() any           { return nil }

type fileError struct {
	Message string `json:"message"`
	Missing bool   `json:"missing"`
}

func (e fileError) Error() string        { return e.Message }
func (e fileError) Is(target error) bool { return e.Missing && target == fs.ErrNotExist }

// remoteFS is the caller's files, as the holder sees them.
type remoteFS struct {
	conn    *conn
	asking  sync.Mutex
	replies chan frame
}

func (r *remoteFS) receiveReplies(ctx context.Context) {
	defer close(r.replies)
	for {
		reply, err := r.conn.receive()
		if err != nil {
			return
		}
		select {
		case r.replies <- reply:
		case <-ctx.Done():
			return
		}
	}
}

func (r *remoteFS) ask(kind byte, argument string) ([]byte, error) {
	r.asking.Lock()
	defer r.asking.Unlock()
	if err := r.conn.send(kind, []byte(argument)); err != nil {
		return nil, err
	}
	reply, ok := <-r.replies
	switch {
	case !ok:
		return nil, errors.New("the command that supplied the file has stopped")
	case reply.kind == frameFileError:
		var failure fileError
		if err := json.Unmarshal(reply.payload, &failure); err != nil {
			return nil, err
		}
		return nil, failure
	}
	return reply.payload, nil
}

func (r *remoteFS) Open(name string) (fs.File, error) {
	reply, err := r.ask(frameOpenFile, name)
	if err != nil {
		return nil, err
	}
	file := &remoteFile{fsys: r}
	return file, json.Unmarshal(reply, &file.info)
}

type remoteFile struct {
	fsys   *remoteFS
	info   fileInfo
	unread []byte
}

func (f *remoteFile) Stat() (fs.FileInfo, error) { return f.info, nil }
func (f *remoteFile) Close() error               { return f.fsys.conn.send(frameCloseFile, []byte(f.info.Handle)) }

func (f *remoteFile) Read(buffer []byte) (n int, err error) {
	if len(f.unread) == 0 {
		if f.unread, err = f.fsys.ask(frameReadFile, f.info.Handle); err != nil {
			return 0, err
		} else if len(f.unread) == 0 {
			return 0, io.EOF
		}
	}
	n = copy(buffer, f.unread)
	f.unread = f.unread[n:]
	return n, nil
}

func (f *remoteFile) ReadDir(limit int) (entries []fs.DirEntry, err error) {
	if limit > 0 && len(f.info.Entries) == 0 {
		return nil, io.EOF
	}
	for len(f.info.Entries) > 0 && (limit <= 0 || len(entries) < limit) {
		entries = append(entries, fs.FileInfoToDirEntry(f.info.Entries[0]))
		f.info.Entries = f.info.Entries[1:]
	}
	return entries, nil
}
