//go:build !linux

package store

func holdSpace(string, int64) {}
