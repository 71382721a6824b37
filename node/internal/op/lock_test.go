package op_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/op"
)

var errRefused = errors.New("refused")

func TestWorkIsOvertakenOnlyByWorkThatSucceededWhileItWasAway(t *testing.T) {
	for _, c := range []struct {
		name      string
		meanwhile error // how the other work ends
		want      error
	}{
		{"the other work succeeds", nil, op.ErrOvertaken},
		{"the other work fails", errRefused, nil},
	} {
		var lock op.Lock
		call := op.Internal()
		err := call.WithLock(&lock, func() error {
			call.WithoutLock(func() {
				_ = op.Internal().WithLock(&lock, func() error { return c.meanwhile })
			})
			return nil
		})
		if !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", c.name, err, c.want)
		}
	}
}

func TestEarlierWorkOvertakesNothing(t *testing.T) {
	var lock op.Lock
	call := op.Internal()
	for range 2 {
		testkit.Check(t, call.WithLock(&lock, func() error { return nil }))
	}
}

func TestACallKnowsWhenItHasALock(t *testing.T) {
	call := op.Internal()
	var got []bool
	note := func() { got = append(got, call.HasLock()) }
	call.WithoutLock(note)
	testkit.Check(t, call.WithLock(&op.Lock{}, func() error {
		note()
		call.WithoutLock(note)
		note()
		return nil
	}))
	note()
	if want := []bool{false, true, false, true, false}; !slices.Equal(got, want) {
		t.Errorf("before, inside, away, back and after: got %v, want %v", got, want)
	}
}

func TestAPanicWhileAwayLeavesTheLockUsable(t *testing.T) {
	var lock op.Lock
	call := op.Internal()
	func() {
		defer func() {
			if got := recover(); got != "a bug" {
				t.Errorf("recovered %v, want the first panic", got)
			}
		}()
		_ = call.WithLock(&lock, func() error {
			call.WithoutLock(func() { panic("a bug") })
			return nil
		})
	}()
	testkit.Check(t, op.Internal().WithLock(&lock, func() error { return nil }))
}
