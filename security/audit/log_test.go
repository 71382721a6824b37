package audit

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stepmesh/stepmesh/sdai/store"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openLog(t *testing.T) *Log {
	t.Helper()
	s, err := store.Open(t.TempDir())
	check(t, err)
	l := New(s)
	t.Cleanup(func() {
		check(t, l.Close())
		check(t, s.Close())
	})
	return l
}

func list(t *testing.T, l *Log, f Filter) []Entry {
	t.Helper()
	entries, err := l.List(f)
	check(t, err)
	return entries
}

func wantDetails(t *testing.T, entries []Entry, want ...string) {
	t.Helper()
	var got []string
	for _, e := range entries {
		got = append(got, e.Detail)
	}
	if !slices.Equal(got, want) {
		t.Errorf("got the entries %q, want %q", got, want)
	}
}

func TestAStagedEntryIsKeptOnceAndOnlyWithItsTransaction(t *testing.T) {
	l, failure := openLog(t), errors.New("no")
	check(t, l.store.Update(func(tx *store.Tx) error { return l.Stage(tx, Entry{Action: "grant", Detail: "kept"}) }))
	err := l.store.Update(func(tx *store.Tx) error {
		check(t, l.Stage(tx, Entry{Action: "grant", Detail: "dropped"}))
		return failure
	})
	if !errors.Is(err, failure) {
		t.Fatalf("got the error %v, want %v", err, failure)
	}
	check(t, l.Flush())
	wantDetails(t, list(t, l, Filter{}), "kept")
}

func TestClosingWritesWhatWaits(t *testing.T) {
	l := openLog(t)
	l.Note(Entry{Action: Read, Detail: "last"})
	check(t, l.Close())
	wantDetails(t, list(t, New(l.store), Filter{}), "last")
}

func TestEntriesWaitWhileTheyCannotBeWritten(t *testing.T) {
	l := openLog(t)
	check(t, store.Table[string](heads).Write(l.store, nil, "not a head"))
	l.Note(Entry{Action: Read, Detail: "waited"})
	if l.Flush() == nil {
		t.Error("entries were chained to a head that cannot be read")
	}
	check(t, heads.Write(l.store, nil, Head{}))
	wantDetails(t, list(t, l, Filter{}), "waited")
}

func TestEntriesThatFindNoRoomAreCounted(t *testing.T) {
	l := openLog(t)
	l.flushing.Lock() // as if the store were stuck
	for range 100_003 {
		l.Note(Entry{Action: Read})
	}
	l.flushing.Unlock()
	wantDetails(t, list(t, l, Filter{Last: 1}), "3 entries were lost while the store could not be written")
}

func TestWhatAPartnerChoosesIsClipped(t *testing.T) {
	l, long := openLog(t), strings.Repeat("x", 5000)
	for _, action := range []Action{Read, Write, Refused} {
		l.Note(Entry{Action: action, User: long, Operation: long, Model: long, Detail: long})
		e := list(t, l, Filter{Last: 1})[0]
		for field, got := range map[string]string{"user": e.User, "operation": e.Operation, "model": e.Model} {
			if got != long[:256]+"…" {
				t.Errorf("the %s of a %s has %d bytes, want 256 and an ellipsis", field, action, len(got))
			}
		}
		if e.Detail != long[:1024]+"…" {
			t.Errorf("the detail of a %s has %d bytes, want 1024 and an ellipsis", action, len(e.Detail))
		}
	}
	l.Note(Entry{Action: "grant", Detail: long})
	wantDetails(t, list(t, l, Filter{Last: 1}), long)
}

func TestOddValuesOfAPartnerLeaveTheRecordReadable(t *testing.T) {
	l := openLog(t)
	l.Note(Entry{Action: Refused, Version: -1, Detail: "a\xffb"})
	wantDetails(t, list(t, l, Filter{}), "a\uFFFDb")
}

func TestAFilterSelectsEntries(t *testing.T) {
	l := openLog(t)
	l.Note(Entry{Action: Read, Partner: "bolt", PartnerID: "b1", Model: "axle", Detail: "1"})
	l.Note(Entry{Action: Refused, Partner: "cog", PartnerID: "c1", Model: "axle", Detail: "2"})
	l.Note(Entry{Action: Read, Partner: "bolt", PartnerID: "b2", Model: "hub", Detail: "3"})
	for name, test := range map[string]struct {
		filter Filter
		want   []string
	}{
		"a partner's name": {Filter{Partner: "BOLT"}, []string{"1", "3"}},
		"a partner's id":   {Filter{Partner: "b2"}, []string{"3"}},
		"a model":          {Filter{Model: "axle"}, []string{"1", "2"}},
		"an action":        {Filter{Action: Refused}, []string{"2"}},
		"before a number":  {Filter{Before: 3}, []string{"1", "2"}},
		"the newest":       {Filter{Last: 2}, []string{"2", "3"}},
		"since":            {Filter{Since: time.Now().Add(time.Hour)}, nil},
		"until":            {Filter{Until: time.Now().Add(-time.Hour)}, nil},
	} {
		t.Run(name, func(t *testing.T) { wantDetails(t, list(t, l, test.filter), test.want...) })
	}
}

func TestANotedEntryIsWrittenUnaskedAndTriedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := openLog(t)
		check(t, store.Table[string](heads).Write(l.store, nil, "not a head"))
		l.Note(Entry{Action: Read, Detail: "unasked"})
		time.Sleep(time.Second)
		check(t, heads.Write(l.store, nil, Head{}))
		time.Sleep(time.Second)
		wantDetails(t, list(t, New(l.store), Filter{}), "unasked")
	})
}

func TestAClosedLogLeavesTheStoreAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := openLog(t)
		l.Note(Entry{Action: Read, Detail: "before"})
		check(t, l.Close())
		l.Note(Entry{Action: Read, Detail: "after"})
		time.Sleep(time.Second)
		wantDetails(t, list(t, New(l.store), Filter{}), "before")
	})
}

func TestAStagedEntryThatCannotBeReadIsNotPassedOver(t *testing.T) {
	l := openLog(t)
	check(t, store.Table[string](staged).Write(l.store, nil, "not an entry"))
	l.Note(Entry{Action: Read})
	if l.Flush() == nil {
		t.Error("the chain went on without a staged entry")
	}
	check(t, l.store.Update(func(tx *store.Tx) error { return staged.Delete(tx, nil) }))
}

func TestAFilterOnTimeDividesABlock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := openLog(t)
		l.Note(Entry{Action: Read, Detail: "early"})
		between := time.Now().Add(5 * time.Millisecond)
		time.Sleep(10 * time.Millisecond)
		l.Note(Entry{Action: Read, Detail: "late"})
		wantDetails(t, list(t, l, Filter{Since: between}), "late")
		wantDetails(t, list(t, l, Filter{Until: between}), "early")
	})
}
