//go:build linux && (amd64 || arm64)

package powerloss

import (
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"
)

const pageSize = 4096

// content is a file as it was synced. It never changes. Badger's logs are large and mostly holes, which are left out.
type content struct {
	size  int64
	pages map[int64][]byte // by offset
}

// afterSync returns the content with a span of it read afresh.
func (c *content) afterSync(file *os.File, s span) (*content, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	next := &content{size: info.Size(), pages: map[int64][]byte{}}
	for offset, page := range c.pages {
		if offset < s.from || offset >= s.to {
			next.pages[offset] = page
		}
	}
	for offset := s.from; ; offset += pageSize {
		offset, err = file.Seek(offset, unix.SEEK_DATA)
		if errors.Is(err, unix.ENXIO) || offset >= s.to {
			return next, nil
		}
		if err != nil {
			return nil, err
		}
		offset -= offset % pageSize
		next.pages[offset] = make([]byte, pageSize)
		if _, err := file.ReadAt(next.pages[offset], offset); err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
	}
}

func (c *content) write(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	for offset, page := range c.pages {
		if _, err := file.WriteAt(page, offset); err != nil {
			return errors.Join(err, file.Close())
		}
	}
	return errors.Join(file.Truncate(c.size), file.Close())
}

// Image is what a power cut leaves, by path. A folder has no content.
type Image map[string]*content

// Write puts the image into an empty folder.
func (image Image) Write(root string) (err error) {
	for _, path := range slices.Sorted(maps.Keys(image)) {
		if image[path] == nil {
			err = os.Mkdir(filepath.Join(root, path), 0o700)
		} else {
			err = image[path].write(filepath.Join(root, path))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
