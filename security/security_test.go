package security

import (
	"errors"
	"testing"
	"time"
)

const testMesh = "meshmeshmeshmeshmesh"

var noon = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

// keysOf returns the same keys for the same name.
func keysOf(name string) *Keys { return Seed{}.Derive(name).Keys() }

func memberNamed(name string) Member {
	return NewMember(testMesh, name, "invite of "+name, NewKeyChain(keysOf(name)))
}

// rotated returns a member of memberNamed after it has moved on to the keys of next.
func rotated(m Member, next string) Member {
	m.Keys = m.Keys.Extend(keysOf(m.Name), keysOf(next).Public())
	return m
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("got the error %v, want %v", got, want)
	}
}

func wantEqual[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}
