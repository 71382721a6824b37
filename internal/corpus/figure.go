package corpus

import (
	"fmt"
	"slices"
	"time"
)

// Figure prints a row of the table in docs/performance.md. The target may be empty.
func Figure(work, target string, met bool, format string, args ...any) {
	if target != "" {
		target += map[bool]string{true: ": met", false: ": **missed**"}[met]
	}
	fmt.Printf("\n| %s | %s | %s |\n", work, fmt.Sprintf(format, args...), target)
}

// Median runs work several times, and returns the median of how long it took, to three digits or so.
func Median(times int, work func()) time.Duration {
	took := make([]time.Duration, times)
	for i := range took {
		start := time.Now()
		work()
		took[i] = time.Since(start)
	}
	return MedianOf(took)
}

// MedianOf returns the median of some durations, to three digits.
func MedianOf(took []time.Duration) time.Duration {
	slices.Sort(took)
	median, unit := took[len(took)/2], time.Duration(1)
	for median/unit >= 1000 {
		unit *= 10
	}
	return median.Round(unit)
}
