package machine

import (
	"runtime/debug"
	"testing"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

func TestTheDefaultFollowsTheSmallerOfMachineAndContainer(t *testing.T) {
	none := func() (uint64, error) { return 0, memlimit.ErrNoLimit }
	for name, c := range map[string]struct {
		container memlimit.Provider
		want      int64
	}{
		"no container":    {none, 9000},
		"small container": {memlimit.Limit(2000), 1800},
		"large container": {memlimit.Limit(50_000), 9000},
	} {
		if got := limitFrom(memlimit.Limit(10_000), c.container); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}

func TestGosLimitOutranksTheDefault(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(3 << 30))
	if got := Limit(); got != 3<<30 {
		t.Errorf("got %d", got)
	}
}
