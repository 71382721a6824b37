//go:build !windows

package kv

// flushMappedFiles has nothing to do where Badger calls msync.
func flushMappedFiles() error { return nil }
