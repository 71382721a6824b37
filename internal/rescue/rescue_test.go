package rescue

import (
	"errors"
	"io"
	"testing"
)

func bug() { panic("bug") }

func TestAPanicBecomesAnError(t *testing.T) {
	_, err := Value(func() (int, error) { panic("bug") })
	if !errors.Is(err, ErrPanic) {
		t.Errorf("got %v", err)
	}
	if err := Checked(func() error { return io.EOF })(); !errors.Is(err, io.EOF) {
		t.Errorf("an ordinary error becomes %v", err)
	}
}

func TestAGroupOutlivesAPanic(t *testing.T) {
	var g Group
	finished := false
	g.Go(bug)
	g.Go(func() { finished = true })
	g.Wait()
	if !finished {
		t.Error("the other work did not finish")
	}
}

func TestATeamPassesItsPanicToWhoeverWaits(t *testing.T) {
	var team Team
	team.Go(bug)
	team.Go(func() {})
	if err := Do(withoutError(team.Wait)); !errors.Is(err, ErrPanic) {
		t.Errorf("got %v", err)
	}
}
