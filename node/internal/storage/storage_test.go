package storage_test

import (
	"errors"
	"slices"
	"strconv"
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/storage"
	"github.com/stepmesh/stepmesh/sdai/store"
)

const numbers = store.Table[int]("numbers")

// storeOfNumbers returns a store whose table holds the numbers below a count, each under itself.
func storeOfNumbers(t *testing.T, count int) *store.Store {
	t.Helper()
	st, err := store.Open(t.TempDir())
	testkit.Check(t, err)
	t.Cleanup(func() { testkit.Check(t, st.Close()) })
	testkit.Check(t, st.Update(func(tx *store.Tx) error {
		for n := range count {
			testkit.Check(t, numbers.Put(tx, store.Key{strconv.Itoa(n)}, n))
		}
		return nil
	}))
	return st
}

func wantNumbers(t *testing.T, st *store.Store, want ...int) {
	t.Helper()
	got, err := numbers.ReadAll(st, nil)
	testkit.Check(t, err)
	if !slices.Equal(got, want) {
		t.Errorf("the table holds %v, want %v", got, want)
	}
}

func TestPruneDeletesOnlyTheDeadAcrossSeveralTransactions(t *testing.T) {
	st := storeOfNumbers(t, 2500)
	testkit.Check(t, storage.Prune(st, numbers, func(_ store.Key, n int) bool { return n%1000 != 0 }))
	wantNumbers(t, st, 0, 1000, 2000)
}

func TestWritesRunInOrderUntilOneFails(t *testing.T) {
	errFull := errors.New("full")
	var ran []string
	write := func(name string, err error) storage.Write {
		return func(*store.Tx) error {
			ran = append(ran, name)
			return err
		}
	}
	err := storage.All([]storage.Write{write("first", nil), write("second", errFull), write("third", nil)})(nil)
	if !errors.Is(err, errFull) {
		t.Errorf("got %v, want the second write's error", err)
	}
	if want := []string{"first", "second"}; !slices.Equal(ran, want) {
		t.Errorf("%v ran, want %v", ran, want)
	}
}

func TestARecordCanBeDeletedByItsIDOnlyOnce(t *testing.T) {
	st := storeOfNumbers(t, 3)
	deleteOne := func(tx *store.Tx) error { return storage.DeleteByID(tx, numbers, "1", "number") }
	testkit.Check(t, st.Update(deleteOne))
	if err := st.Update(deleteOne); !errors.Is(err, fault.NotFound) {
		t.Errorf("the second time: got %v, want not found", err)
	}
	wantNumbers(t, st, 0, 2)
}
