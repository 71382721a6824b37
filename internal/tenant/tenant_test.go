package tenant

import (
	"strings"
	"testing"
)

func TestACommandIsNamedWithoutItsArguments(t *testing.T) {
	for line, want := range map[string]string{
		"/usr/bin/stepmesh join secret":        "stepmesh join",
		"stepmesh --dir node --json import m":  "stepmesh import",
		"stepmesh --dir=node where-used wheel": "stepmesh where-used",
		"plm -password=secret":                 "plm",
	} {
		if got := command(strings.Fields(line)); got != want {
			t.Errorf("%s: got %q, want %q", line, got, want)
		}
	}
}
