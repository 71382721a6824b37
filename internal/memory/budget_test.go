package memory_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/testkit"
)

var patient = memory.Terms{Patience: time.Hour}

// call is an account of a test. Its claims run in the background.
type call struct {
	t   *testing.T
	ctx context.Context
	end func()
}

type claim struct {
	t      *testing.T
	answer chan error
}

// inBudget runs a test with a clock of its own, and a budget of 800 bytes. So 25 are small, and the margin is 100.
func inBudget(t *testing.T, test func(t *testing.T, b *memory.Budget, open func() call)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		b := memory.NewBudget(800, nil)
		test(t, b, func() call {
			ctx, end := b.Open(t.Context(), patient)
			t.Cleanup(end)
			return call{t, ctx, end}
		})
	})
}

func (c call) start(ask func() error) claim {
	started := claim{c.t, make(chan error, 1)}
	go func() { started.answer <- ask() }()
	synctest.Wait()
	return started
}

func (c call) take(bytes int64) claim {
	return c.start(func() error { return memory.Take(c.ctx, bytes) })
}

func (c call) reserve(bytes int64) claim {
	return c.start(func() error { return memory.Reserve(c.ctx, bytes) })
}

func (c call) share(key byte, bytes int64) claim {
	return c.start(func() error { return memory.Share(c.ctx, memory.Key{key}, bytes) })
}

func (c claim) result() error {
	c.t.Helper()
	synctest.Wait()
	if len(c.answer) == 0 {
		c.t.Fatal("the claim still waits")
	}
	return <-c.answer
}

func (c claim) wantGranted() {
	c.t.Helper()
	testkit.Check(c.t, c.result())
}

func (c claim) wantError(want error) {
	c.t.Helper()
	if err := c.result(); !errors.Is(err, want) {
		c.t.Fatalf("got the error %v, want %v", err, want)
	}
}

func (c claim) wantWaiting() claim {
	c.t.Helper()
	synctest.Wait()
	if len(c.answer) > 0 {
		c.t.Fatalf("the claim does not wait, and got %v", <-c.answer)
	}
	return c
}

func wantHeld(t *testing.T, b *memory.Budget, want int64) {
	t.Helper()
	if got := b.Usage().Held; got != want {
		t.Errorf("%d bytes are held, want %d", got, want)
	}
}

func TestCallsWaitInTurnAndOnlySmallOnesPass(t *testing.T) {
	inBudget(t, func(t *testing.T, b *memory.Budget, open func() call) {
		first := open()
		first.take(500).wantGranted()
		large := open().take(500).wantWaiting()
		later := open().take(100).wantWaiting()
		open().take(20).wantGranted()
		first.take(100).wantGranted()
		first.end()
		large.wantGranted()
		later.wantGranted()
		wantHeld(t, b, 620)
	})
}

func TestACallThatHoldsMemoryGoesOnPastAnOlderOneThatWaits(t *testing.T) {
	inBudget(t, func(_ *testing.T, _ *memory.Budget, open func() call) {
		old, young := open(), open()
		young.take(400).wantGranted()
		olds := old.take(500).wantWaiting()
		young.take(200).wantGranted()
		young.end()
		olds.wantGranted()
	})
}

func TestWhatCanNeverFitIsRefusedAtOnceAndEndsTheCall(t *testing.T) {
	inBudget(t, func(t *testing.T, _ *memory.Budget, open func() call) {
		c := open()
		c.take(500).wantGranted()
		testkit.WantTooLarge(t, c.take(301).result())
		testkit.WantTooLarge(t, memory.Refusal(c.ctx))
		testkit.WantTooLarge(t, context.Cause(c.ctx))
	})
}

func TestTheYoungestIsRefusedWhenAllWaitForEachOther(t *testing.T) {
	inBudget(t, func(_ *testing.T, _ *memory.Budget, open func() call) {
		old, middle, young := open(), open(), open()
		for _, c := range []call{old, middle, young} {
			c.take(250).wantGranted()
		}
		youngs := young.take(200).wantWaiting()
		middles := middle.take(200).wantWaiting()
		olds := old.take(200)
		youngs.wantError(memory.ErrBusy)
		middles.wantWaiting()
		young.end()
		olds.wantGranted()
		old.end()
		middles.wantGranted()
	})
}

func TestTheOldestOverdrawsALittleRatherThanHaveAnyoneRefused(t *testing.T) {
	inBudget(t, func(_ *testing.T, _ *memory.Budget, open func() call) {
		old, young := open(), open()
		old.take(400).wantGranted()
		young.take(400).wantGranted()
		youngs := young.take(100).wantWaiting()
		old.take(100).wantGranted()
		youngs.wantWaiting()
		old.end()
		youngs.wantGranted()
	})
}

func TestAWaitEndsWithThePatienceOrTheCaller(t *testing.T) {
	inBudget(t, func(t *testing.T, b *memory.Budget, open func() call) {
		open().take(700).wantGranted()
		leaving := open()
		ctx, leave := context.WithCancel(leaving.ctx)
		left := leaving.start(func() error { return memory.Take(ctx, 200) }).wantWaiting()
		behind := open().take(50).wantWaiting()
		leave()
		left.wantError(context.Canceled)
		behind.wantGranted()
		testkit.Check(t, memory.Refusal(leaving.ctx))

		tired := open().take(200).wantWaiting()
		time.Sleep(time.Hour)
		tired.wantError(memory.ErrBusy)
		wantHeld(t, b, 750)
	})
}

func TestACallInAHurryOverdrawsALittleAndNeverWaits(t *testing.T) {
	inBudget(t, func(t *testing.T, b *memory.Budget, open func() call) {
		open().take(800).wantGranted()
		c := open()
		memory.Hurry(c.ctx)
		c.reserve(500).wantGranted()
		c.share(1, 500).wantGranted()
		c.take(100).wantGranted()
		c.take(1).wantError(memory.ErrBusy)
		wantHeld(t, b, 900)
	})
}

func TestAnEstimateIsNeverTooLargeAndIsUsedUpFirst(t *testing.T) {
	inBudget(t, func(t *testing.T, b *memory.Budget, open func() call) {
		c := open()
		c.reserve(1 << 40).wantGranted()
		c.take(300).wantGranted()
		c.share(1, 300).wantGranted()
		wantHeld(t, b, 700)
		open().take(100).wantGranted()
		c.end()
		wantHeld(t, b, 100)
	})
}

func TestASharedThingCountsOnceUntilItsLastUserEnds(t *testing.T) {
	inBudget(t, func(t *testing.T, b *memory.Budget, open func() call) {
		first, second := open(), open()
		first.share(1, 500).wantGranted()
		second.share(1, 500).wantGranted()
		second.share(1, 600).wantGranted()
		first.end()
		wantHeld(t, b, 600)
		testkit.WantTooLarge(t, second.share(2, 201).result())
		second.end()
		wantHeld(t, b, 0)
	})
}

func TestAStepGivesBackWhatItTookAndAnAttemptMayFail(t *testing.T) {
	inBudget(t, func(t *testing.T, b *memory.Budget, open func() call) {
		c := open()
		for key := range byte(3) {
			step, end := memory.Scope(c.ctx)
			testkit.Check(t, memory.Take(step, 300))
			testkit.Check(t, memory.Share(step, memory.Key{key}, 300))
			end()
		}
		wantHeld(t, b, 0)
		attempt, _ := memory.Attempt(c.ctx)
		testkit.WantTooLarge(t, memory.Take(attempt, 801))
		c.take(800).wantGranted()
	})
}

func TestKeptBytesOutliveTheirCallAndAreWaitedFor(t *testing.T) {
	inBudget(t, func(_ *testing.T, _ *memory.Budget, open func() call) {
		keeper, c := open(), open()
		release := memory.Keep(keeper.ctx, 500)
		keeper.end()
		c.take(200).wantGranted()
		more := c.take(200).wantWaiting()
		release()
		more.wantGranted()
	})
}
