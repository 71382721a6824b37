package extref

import (
	"io/fs"
	"path"
	"slices"
	"strings"
)

// inAnyCase returns the files whose paths are name in any letter case. The referring file's own folder is taken as it is.
func (r *reader) inAnyCase(folder, name string) []string {
	rest, below := strings.CutPrefix(name, folder+"/")
	if !below {
		folder = "."
	}
	matches, steps := []string{folder}, strings.Split(rest, "/")
	for i, step := range steps {
		var next []string
		for _, parent := range matches {
			for _, entry := range r.list(parent) {
				if strings.EqualFold(entry.Name(), step) && (i < len(steps)-1 || !entry.IsDir()) {
					next = append(next, path.Join(parent, entry.Name()))
				}
			}
		}
		matches = next
	}
	return matches
}

// list returns the entries of a folder. One that cannot be listed has none.
func (r *reader) list(folder string) []fs.DirEntry {
	entries, known := r.listings[folder]
	if !known && !slices.Contains(r.model.Files, folder) { // a file is opened only once
		entries, _ = fs.ReadDir(r.fsys, folder)
		r.listings[folder] = entries
	}
	return entries
}
