// Package machine says how much memory a node may use where it runs.
package machine

import (
	"math"
	"runtime/debug"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// assumedMachine stands in where the system does not tell its memory.
const assumedMachine = 8 << 30

// Limit returns the memory that this process should stay within: Go's memory limit if one is set, and else nine tenths
// of what the machine or its container has.
func Limit() int64 {
	if set := debug.SetMemoryLimit(-1); set < math.MaxInt64 {
		return set
	}
	return limitFrom(memlimit.FromSystem, memlimit.FromCgroup)
}

func limitFrom(machine, container memlimit.Provider) int64 {
	bytes, err := machine()
	if err != nil {
		bytes = assumedMachine
	}
	if allowed, err := container(); err == nil {
		bytes = min(bytes, allowed)
	}
	return int64(bytes / 10 * 9)
}

// ForWork returns the part of a limit that calls may hold. The rest is for garbage, the store and light work.
func ForWork(limit int64) int64 { return limit / 4 * 3 }
