package api_test

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
)

func TestAMomentIsATimeOrADurationFromNow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // its clock stands at the start of 2000
		for _, c := range []struct {
			text      string
			direction time.Duration
			want      string
		}{
			{"90m", 1, "2000-01-01T01:30:00Z"},
			{" 1.5d ", 1, "2000-01-02T12:00:00Z"},
			{"2w", -1, "1999-12-18T00:00:00Z"},
			{"1y", 1, "2000-12-31T00:00:00Z"},
			{"2030-06-01T12:00:00+02:00", -1, "2030-06-01T10:00:00Z"},
		} {
			moment, err := api.ParseMoment(c.text, c.direction)
			testkit.Check(t, err)
			if got := moment.Format(time.RFC3339); got != c.want {
				t.Errorf("%q is %s, want %s", c.text, got, c.want)
			}
		}
	})
}

func TestADurationThatIsNotPositiveOrIsHugeIsRefused(t *testing.T) {
	for _, text := range []string{"", "soon", "30", "0d", "-1h", "-2w", "NaNd", "Infd", "200y", "2030-13-01"} {
		if _, err := api.ParseMoment(text, 1); !errors.Is(err, fault.Usage) {
			t.Errorf("%q: got %v, want a usage error", text, err)
		}
	}
}

func TestAnExpiryThatHasPassedIsRefused(t *testing.T) {
	if _, err := api.ParseExpiry("1999-12-31"); !errors.Is(err, fault.Usage) {
		t.Errorf("got %v, want a usage error", err)
	}
}
