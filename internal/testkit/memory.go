package testkit

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
)

// WithMemory returns the context of a call that is alone with a budget of so many bytes.
func WithMemory(t testing.TB, bytes int64) context.Context {
	ctx, end := memory.NewBudget(bytes, nil).Open(t.Context(), memory.Terms{Patience: time.Minute})
	t.Cleanup(end)
	return ctx
}

// WantLimit checks that an error is a limit, and says some words.
func WantLimit(t testing.TB, err error, words string) {
	t.Helper()
	if !errors.Is(err, fault.Limit) || !strings.Contains(err.Error(), words) {
		t.Errorf("got the error %v, want a limit that says %q", err, words)
	}
}

// WantTooLarge checks that work was refused because it needs more than its whole budget.
func WantTooLarge(t testing.TB, err error) {
	t.Helper()
	WantLimit(t, err, "--memory")
}
