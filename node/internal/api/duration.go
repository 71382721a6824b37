package api

import (
	"strconv"
	"strings"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
)

// Day is the unit of keeping and of expiry, whatever the clocks do.
const Day = 24 * time.Hour

// ParseMoment reads a date, a time, or a duration such as 90m or 30d, which is counted from now in a direction.
func ParseMoment(text string, direction time.Duration) (time.Time, error) {
	text = strings.TrimSpace(text)
	for _, layout := range []string{time.RFC3339, time.DateOnly, time.DateTime} {
		if moment, err := time.ParseInLocation(layout, text, time.Local); err == nil {
			return moment.UTC(), nil
		}
	}
	d, err := time.ParseDuration(text)
	for suffix, unit := range map[string]time.Duration{"d": Day, "w": 7 * Day, "y": 365 * Day} {
		if n, numberErr := strconv.ParseFloat(strings.TrimSuffix(text, suffix), 64); strings.HasSuffix(text, suffix) &&
			numberErr == nil && n*unit.Hours() < 200*365*24 {
			d, err = time.Duration(n*float64(unit)), nil
		}
	}
	if err != nil || d <= 0 {
		return time.Time{}, fault.Usage.Errorf("%q is neither a duration such as 8h or 30d, nor a date such as 2030-12-31", text)
	}
	return time.Now().Add(direction * d).UTC().Truncate(time.Millisecond), nil
}

// ParseExpiry reads a date, or a duration from now, and refuses one that has passed.
func ParseExpiry(text string) (time.Time, error) {
	moment, err := ParseMoment(text, 1)
	if err == nil && moment.Before(time.Now().Add(-time.Second)) {
		err = fault.Usage.Errorf("the expiry %s has passed", text)
	}
	return moment, err
}
