// Package storage is what the packages that own tables have in common.
package storage

import (
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Prune deletes records, in as many transactions as it takes.
func Prune[T any](s *store.Store, table store.Table[T], dead func(store.Key, T) bool) error {
	var keys []store.Key
	err := s.View(func(tx *store.Tx) error {
		return table.Scan(tx, store.Range{}, func(key store.Key, record T) error {
			if dead(key, record) {
				keys = append(keys, key)
			}
			return nil
		})
	})
	if err != nil {
		return err
	}
	for batch := range slices.Chunk(keys, 1000) {
		err := s.Update(func(tx *store.Tx) error {
			for _, key := range batch {
				if err := table.Delete(tx, key); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Write is a part of a transaction. It is prepared beforehand, so that the transaction stays short.
type Write = func(*store.Tx) error

// All returns the write that makes some in order, and stops at the first error.
func All(writes []Write) Write {
	return func(tx *store.Tx) error {
		for _, write := range writes {
			if err := write(tx); err != nil {
				return err
			}
		}
		return nil
	}
}

// DeleteByID deletes a record that a user named. The noun is the command that lists such records.
func DeleteByID[T any](tx *store.Tx, table store.Table[T], id, noun string) error {
	_, found, err := table.Get(tx, store.Key{id})
	if err != nil {
		return err
	}
	if !found {
		return fault.NotFound.Errorf("there is no %s %q: 'stepmesh %[1]s list' lists them", noun, id)
	}
	return table.Delete(tx, store.Key{id})
}
