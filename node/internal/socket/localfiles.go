package socket

import (
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"strconv"
)

// localFiles answers the holder's requests for the caller's files.
type localFiles struct {
	fsys   fs.FS
	conn   *conn
	open   map[string]fs.File
	opened int
	buffer []byte
}

// answer ignores a failure to send, because the caller's next receive reports it.
func (l *localFiles) answer(request frame) {
	var reply []byte
	var err error
	switch argument := string(request.payload); request.kind {
	case frameOpenFile:
		reply, err = l.openFile(argument)
	case frameReadFile:
		reply, err = l.read(argument)
	case frameCloseFile:
		l.close(argument)
		return
	default:
		return // a frame from a later release
	}
	if err != nil {
		_ = sendJSON(l.conn, frameFileError, fileError{err.Error(), errors.Is(err, fs.ErrNotExist)})
		return
	}
	_ = l.conn.send(frameFileReply, reply)
}

func (l *localFiles) openFile(name string) ([]byte, error) {
	if l.fsys == nil {
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	file, err := l.fsys.Open(name)
	if err != nil {
		return nil, err
	}
	if l.open == nil {
		l.open, l.buffer = map[string]fs.File{}, make([]byte, chunkSize)
	}
	l.opened++
	handle := strconv.Itoa(l.opened)
	l.open[handle] = file
	stat, err := file.Stat()
	if err != nil {
		return nil, err
	}
	info := fileInfo{Handle: handle, Base: stat.Name(), Bytes: stat.Size(), Type: stat.Mode()}
	if folder, ok := file.(fs.ReadDirFile); ok && stat.IsDir() {
		entries, err := folder.ReadDir(-1)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			info.Entries = append(info.Entries, fileInfo{Base: entry.Name(), Type: entry.Type()})
		}
	}
	return json.Marshal(info)
}

func (l *localFiles) read(handle string) ([]byte, error) {
	file, ok := l.open[handle]
	if !ok {
		return nil, fs.ErrClosed
	}
	n, err := io.ReadAtLeast(file, l.buffer, 1)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return l.buffer[:n], err
}

func (l *localFiles) close(handle string) {
	if file, ok := l.open[handle]; ok {
		_ = file.Close()
		delete(l.open, handle)
	}
}

func (l *localFiles) closeAll() {
	for handle := range l.open {
		l.close(handle)
	}
}
