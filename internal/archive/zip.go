package archive

import (
	"archive/zip"
	"bufio"
	"bytes"
	"errors"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/klauspost/compress/flate"

	"github.com/stepmesh/stepmesh/internal/fault"
)

const (
	maxZipBytes = 1 << 30 // the directory is at the end, so the archive is held in memory
	maxMembers  = 100_000
)

// RootName is what edition 3 calls the first file of an archive.
const RootName = "ISO-10303.p21"

var stepExtensions = []string{".stp", ".step", ".p21", ".ifc", ".stpz"}

// Zip is an archive in memory. It is an fs.FS, and is not for concurrent use.
type Zip struct {
	reader *zip.Reader
	budget budget
}

// ReadZip reads an archive to its end.
func ReadZip(r io.Reader) (*Zip, error) {
	packed := &source{Reader: io.LimitReader(r, maxZipBytes+1)}
	data, err := io.ReadAll(packed)
	if err != nil {
		return nil, err
	}
	if len(data) > maxZipBytes {
		return nil, fault.Limit.Errorf("the zip archive is larger than 1 GiB; unpack it first")
	}
	reader, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, packed.blame(err)
	}
	if len(reader.File) > maxMembers {
		return nil, fault.Limit.Errorf("the zip archive has more than %d members; unpack it first", maxMembers)
	}
	reader.RegisterDecompressor(zip.Deflate, flate.NewReader)
	seen := map[string]bool{}
	for _, file := range reader.File {
		if file.FileInfo().IsDir() {
			continue
		}
		// Old archivers write names in a code page, and an fs.FS opens only UTF-8.
		file.Name = path.Clean("/" + strings.ReplaceAll(asUTF8(file.Name), `\`, "/"))[1:]
		if file.Flags&1 != 0 {
			return nil, fault.Invalid.Errorf("the zip archive is encrypted; unpack it first")
		}
		if seen[file.Name] {
			return nil, fault.Invalid.Errorf("the zip archive has two members called %q", file.Name)
		}
		seen[file.Name] = true
	}
	return &Zip{reader, budget{packed: packed}}, nil
}

func asUTF8(name string) string {
	if strings.ToValidUTF8(name, "") == name {
		return name
	}
	runes := make([]rune, len(name))
	for i := range runes {
		runes[i] = rune(name[i])
	}
	return string(runes)
}

// Open implements fs.FS.
func (z *Zip) Open(name string) (fs.File, error) {
	file, err := z.reader.Open(name)
	if errors.Is(err, zip.ErrAlgorithm) {
		return nil, fault.Invalid.Errorf("%q is compressed by a method other than deflate; unpack it first", name)
	}
	if err != nil {
		return nil, fault.Invalid.Wrap(err)
	}
	if _, isDir := file.(fs.ReadDirFile); isDir {
		return file, nil
	}
	return member{file, &expansion{file, &z.budget}}, nil
}

type member struct {
	fs.File
	content io.Reader
}

func (m member) Read(p []byte) (int, error) { return m.content.Read(p) }

// Models returns the members that could be the archive's model: the one that edition 3 names, or else every STEP file.
func (z *Zip) Models() ([]string, error) {
	var names []string
	for _, file := range z.reader.File {
		if strings.EqualFold(file.Name, RootName) {
			return []string{file.Name}, nil
		}
		isFinderData := strings.HasPrefix(path.Base(file.Name), "._")
		if file.Mode().IsRegular() && !isFinderData && z.isStep(file.Name) {
			names = append(names, file.Name)
		}
	}
	if len(names) == 0 {
		return nil, fault.Invalid.Errorf("the zip archive holds no STEP file")
	}
	return names, nil
}

func (z *Zip) isStep(name string) bool {
	if slices.Contains(stepExtensions, strings.ToLower(path.Ext(name))) {
		return true
	}
	file, err := z.Open(name)
	if err != nil {
		return false
	}
	defer file.Close()
	head, _ := bufio.NewReader(file).Peek(64)
	return bytes.HasPrefix(bytes.TrimLeft(head, "\ufeff \t\r\n"), []byte("ISO-10303-21"))
}
