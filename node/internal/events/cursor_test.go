package events_test

import (
	"errors"
	"reflect"
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/events"
)

func TestACursorComesBackAsItWasWritten(t *testing.T) {
	want := events.Cursor{"": {After: 7, ID: "abc"}, "beta": {After: 1 << 40, ID: "def"}, "gamma": {Since: 1_800_000_000_000}}
	got, err := events.ParseCursor(want.String())
	testkit.Check(t, err)
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %#v, want %#v", got, want)
	}
}

// Users keep cursors across upgrades.
func TestTheSpellingOfACursorStays(t *testing.T) {
	const want = "cAQAHA2FiYwABYgEBeAA"
	cursor := events.Cursor{"b": {After: 1, ID: "x"}, "": {After: 7, ID: "abc"}, "at its start": {}}
	if got := cursor.String(); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestGarbageIsNoCursor(t *testing.T) {
	for what, text := range map[string]string{
		"a word":           "now",
		"the prefix alone": "c",
		"another prefix":   "dAQ",
		"no base64":        "cAQAA!",
		"a later format":   "cAg",
		"one that is cut":  "cAQAHA2Fi",
	} {
		if _, err := events.ParseCursor(text); !errors.Is(err, fault.Usage) {
			t.Errorf("%s: got %v, want a usage error", what, err)
		}
	}
}
