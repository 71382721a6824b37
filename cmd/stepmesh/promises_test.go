package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/testkit"
)

// facts are sentences that are true of a program. A new program may add to the released one's, and must lose none.
type facts map[string]bool

func (f facts) add(format string, args ...any) { f[fmt.Sprintf(format, args...)] = true }

func (f facts) missingFrom(current facts) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(f)), func(fact string) bool { return current[fact] })
}

// wantKept also takes facts that the released program is known to have, so that reading nothing does not pass.
func wantKept(t *testing.T, released, current facts, known ...string) {
	t.Helper()
	for _, fact := range known {
		if !released[fact] {
			t.Errorf("not read from the released program: %s", fact)
		}
	}
	for _, fact := range released.missingFrom(current) {
		t.Errorf("no longer true: %s", fact)
	}
}

// addFields notes the type of every field in some JSON.
func (f facts) addFields(path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		f.add("%s is an object", path)
		for name, field := range value {
			f.addFields(path+"."+name, field)
		}
	case []any:
		f.add("%s is a list", path)
		for _, item := range value {
			f.addFields(path+"[]", item)
		}
	default:
		f.add("%s is a %T", path, value)
	}
}

// addValues notes every value in some JSON, and the length of every list.
func (f facts) addValues(path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		for name, field := range value {
			f.addValues(path+"."+name, field)
		}
	case []any:
		f.add("%s has %d items", path, len(value))
		for i, item := range value {
			f.addValues(fmt.Sprintf("%s[%d]", path, i), item)
		}
	default:
		f.add("%s = %#v", path, value)
	}
}

// decodeLines returns the JSON values that a command printed, one to a line.
func decodeLines[T any](t testing.TB, printed string) []T {
	t.Helper()
	var values []T
	for line := range strings.Lines(printed) {
		var value T
		if err := json.Unmarshal([]byte(line), &value); err != nil {
			t.Fatalf("%v in %q", err, line)
		}
		values = append(values, value)
	}
	return values
}

var (
	commandInHelp = regexp.MustCompile(`(?m)^  ([a-z][a-z-]*) +[A-Z][a-z]`)
	flagInHelp    = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--[\w-]+)( \S)?`)
)

// helpPages returns the help of a command and of all below it, by their paths.
func (co *company) helpPages(path ...string) map[string]string {
	page := co.run(append(slices.Clone(path), "--help")...)
	pages := map[string]string{strings.Join(path, " "): page}
	for _, child := range subcommandsInHelp(page) {
		maps.Copy(pages, co.helpPages(append(slices.Clone(path), child)...))
	}
	return pages
}

func subcommandsInHelp(page string) []string {
	_, lists, _ := strings.Cut(page, " [command]\n")
	var names []string
	for _, match := range commandInHelp.FindAllStringSubmatch(lists, -1) {
		names = append(names, match[1])
	}
	return names
}

func commandFacts(pages map[string]string) facts {
	all := facts{}
	for path, page := range pages {
		command := strings.TrimSpace("stepmesh " + path)
		all.add("%s is a command", command)
		_, flags, _ := strings.Cut(page, "\nFlags:\n")
		for _, match := range flagInHelp.FindAllStringSubmatch(flags, -1) {
			short, long, value := match[1], match[2], match[3]
			if value == "" {
				all.add("%s %s takes no value", command, long)
			} else {
				all.add("%s %s takes a value", command, long)
			}
			if short != "" {
				all.add("%s %s means %s", command, short, long)
			}
		}
	}
	return all
}

func releasedCompany(t *testing.T) *company {
	co := newCompany(t)
	co.program = testkit.ReleasedProgram(t)
	return co
}

func TestTheReleasedCommandsAndFlagsRemain(t *testing.T) {
	slow(t)
	t.Parallel()
	wantKept(t, commandFacts(releasedCompany(t).helpPages()), commandFacts(newCompany(t).helpPages()),
		"stepmesh where-used is a command",
		"stepmesh catalog draw -o means --output",
		"stepmesh grant --hide-where takes a value",
		"stepmesh grant --dry-run takes no value",
		"stepmesh keys rotate --dir takes a value")
}

func TestTheReleasedCommandsPrintTheirJSONFields(t *testing.T) {
	slow(t)
	t.Parallel()
	released := wholeLife(t, testkit.ReleasedProgram(t))
	// serve prints its sign-in link only to a terminal, because anything else may be a log.
	delete(released.fields, "serve: .sign_in is a string")
	wantKept(t, released.fields, wholeLife(t, program).fields,
		"serve: .broker is a string",
		"query axle --type product --count: .count is a float64",
		"bom axle@idea: [].children[].part is a string")

	printsNoJSON := []string{"completion", "demo", "help"}
	for path, page := range releasedCompany(t).helpPages() {
		first, _, _ := strings.Cut(path, " ")
		if len(subcommandsInHelp(page)) > 0 || slices.Contains(printsNoJSON, first) {
			continue
		}
		if !slices.ContainsFunc(released.typed, func(line string) bool { return strings.HasPrefix(line+" ", path+" ") }) {
			t.Errorf("the JSON of %q is not compared", path)
		}
	}
}
