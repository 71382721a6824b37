package op_test

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stepmesh/stepmesh/node/internal/op"
)

// These tests run on synctest's clock, and fail at once if all their goroutines are stuck.

func TestStopEndsTheWorkAndWaitsForIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		background := op.NewBackground()
		var finished atomic.Bool
		background.Start(func(ctx context.Context) {
			<-ctx.Done()
			time.Sleep(time.Hour)
			finished.Store(true)
		})
		background.Stop()
		if !finished.Load() {
			t.Error("Stop returned before the work did")
		}
	})
}

func TestNoWorkStartsAfterStop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		background := op.NewBackground()
		background.Stop()
		work := func(context.Context) { t.Error("the work ran") }
		if background.Start(work) {
			t.Error("Start says that it started the work")
		}
		background.Await(t.Context(), time.Hour, work)
		synctest.Wait()
	})
}

func TestWorkGoesOnWhenItsCallerStopsWaiting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		background := op.NewBackground()
		defer background.Stop()
		ctx, cancel := context.WithCancel(t.Context())
		slept := make(chan error, 1)
		background.Await(ctx, time.Second, func(ctx context.Context) { slept <- op.Sleep(ctx, time.Hour) })
		if len(slept) != 0 {
			t.Error("Await waited past its patience")
		}
		cancel()
		if err := <-slept; err != nil {
			t.Errorf("the work ended with its caller: %v", err)
		}
	})
}
