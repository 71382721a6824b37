package kv

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
)

// Badger's numbered files.
const (
	tableExt    = ".sst"
	valueLogExt = ".vlog"
	memLogExt   = ".mem"
)

func fileName(id uint64, ext string) string {
	if ext == memLogExt {
		return fmt.Sprintf("%05d%s", id, ext)
	}
	return fmt.Sprintf("%06d%s", id, ext)
}

// listFiles returns the ids of the files of one kind, in order.
func listFiles(dir, ext string) (ids []uint64) {
	files, _ := os.ReadDir(dir) // a folder that cannot be read has no manifest either
	for _, file := range files {
		if name, ok := strings.CutSuffix(file.Name(), ext); ok {
			if id, err := strconv.ParseUint(name, 10, 32); err == nil {
				ids = append(ids, id)
			}
		}
	}
	slices.Sort(ids)
	return ids
}

func newest(ids []uint64) uint64 {
	if len(ids) == 0 {
		return 0
	}
	return ids[len(ids)-1]
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
