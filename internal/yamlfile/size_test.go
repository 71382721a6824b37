package yamlfile_test

import (
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/internal/yamlfile"
)

func readWithin(t *testing.T, bytes int64, text string) error {
	t.Helper()
	_, err := yamlfile.Read(memory.Files(testkit.WithMemory(t, bytes), fstest.MapFS{"f.yaml": {Data: []byte(text)}}), "f.yaml")
	return err
}

func TestAFileIsRefusedBeforeItsTreeIsMade(t *testing.T) {
	longKey := strings.Repeat("k", 50_000)
	for name, c := range map[string]struct{ text, words string }{
		"many values":            {"a: [" + strings.Repeat("1,", 5_000_000) + "]", "more than 5000000 values"},
		"a long key over a list": {longKey + ":\n" + strings.Repeat("- 1\n", 2000), "keys that are too long"},
		"one in brackets":        {"{" + longKey + ": [" + strings.Repeat("1, ", 2000) + "]}", "keys that are too long"},
		"one with an anchor":     {"&name " + longKey + ":\n" + strings.Repeat("  - 1\n", 2000), "keys that are too long"},
		"lists in lists":         {strings.Repeat("- ", 2000) + "1", "nests more than"},
		"brackets in brackets":   {strings.Repeat("[", 2000), "nests more than"},
	} {
		t.Run(name, func(t *testing.T) { testkit.WantLimit(t, readWithin(t, 1<<30, c.text), c.words) })
	}
}

func TestAFileCountsAgainstTheBudget(t *testing.T) {
	ten := func(item string) string { return "[" + strings.Repeat(item+",", 10) + "]\n" }
	for name, text := range map[string]string{
		"values":  "a: [" + strings.Repeat("1,", 10_000) + "]",
		"aliases": "a: &a " + ten("1") + "b: &b " + ten("*a") + "c: &c " + ten("*b") + "d: &d " + ten("*c") + "e: " + ten("*d"),
	} {
		t.Run(name, func(t *testing.T) {
			testkit.Check(t, readWithin(t, 100<<20, text))
			testkit.WantTooLarge(t, readWithin(t, 5<<20, text))
		})
	}
}

func TestManyKeysOfOneMappingDoNotNest(t *testing.T) {
	testkit.Check(t, readWithin(t, 1<<30, "rows:\n"+strings.Repeat("- a: {b: [1, 2], c: 3}\n  d:\n  - 4\n", 2000)))
}
