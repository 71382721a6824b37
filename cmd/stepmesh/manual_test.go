package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"
)

// notRun lists the lines of the manual that no script runs, by how they begin, with the reason.
var notRun = map[string]string{
	"docker compose exec ": "it needs Docker; compose.txtar runs the same commands outside containers",
}

// placeholders turns what the manual leaves to its reader into the variables of a script.
var placeholders = strings.NewReplacer(
	"CODE", "$CODE",
	"CURSOR", "$CURSOR",
	"0.0.0.0:4222", "$LISTEN",
	"mesh.example.com:4222", "$LISTEN",
	"0.0.0.0:443", "$LISTEN_WEB",
	"wss://mesh.example.com", "wss://$LISTEN_WEB",
	"a.example.com:4222", "$NATS_A",
	"b.example.com:4222", "$NATS_B",
	"127.0.0.1:4222", "$NATS_LEAF",
	"https://plm.example.com", "$RECEIVER",
)

// example is a stepmesh command in a code block of the manual.
type example struct {
	page, line string
	args       []string
	output     string // if the page shows it
}

func TestTheScriptsRunEveryCommandOfTheManual(t *testing.T) {
	lines := scriptLines(t)
	excused := map[string]bool{}
	for _, e := range manualExamples(t) {
		if start := excuseFor(e.line); start != "" {
			excused[start] = true
			continue
		}
		run, compared := false, false
		for i, line := range lines {
			if slices.Equal(argsInScript(line), e.args) {
				run = true
				compared = compared || lines[i+1] == "as-shown"
			}
		}
		if !run {
			t.Errorf("%s shows a command that no script in %s runs:\n\t%s", e.page, scriptFolder, e.line)
		} else if e.output != "" && !compared {
			t.Errorf("%s shows this command's output, so a script must follow it with as-shown:\n\t%s", e.page, e.line)
		}
	}
	for start := range notRun {
		if !excused[start] {
			t.Errorf("no command of the manual begins with %q: take it out of notRun", start)
		}
	}
}

func TestCommandsAreFoundInEveryFormOfCodeBlock(t *testing.T) {
	page := strings.ReplaceAll(`stepmesh in prose
~~~sh
go run ./cmd/stepmesh demo   # stepmesh in a comment
go test ./cmd/stepmesh -run Demo
X=$(stepmesh token list --json | jq .) && stepmesh find "a # b" \
  --local &
Y=$(stepmesh join CODE)
~~~
~~~yaml
user: stepmesh
~~~
  ~~~console
  $ stepmesh gc
  stepmesh printed this
  ~~~
`, "~~~", "```")
	var got []string
	for _, e := range examplesIn("page.md", page) {
		got = append(got, strings.Join(e.args, ",")+">"+e.output)
	}
	want := []string{"demo>", "token,list,--json>", "find,a # b,--local>", "join,$CODE>", "gc>stepmesh printed this\n"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func excuseFor(line string) string {
	for start := range notRun {
		if strings.HasPrefix(line, start) {
			return start
		}
	}
	return ""
}

func manualExamples(t *testing.T) []example {
	t.Helper()
	pages, err := filepath.Glob("../../docs/*.md")
	check(t, err)
	var examples []example
	for _, page := range append(pages, "../../README.md") {
		text, err := os.ReadFile(page)
		check(t, err)
		examples = append(examples, examplesIn(filepath.Base(page), string(text))...)
	}
	return examples
}

var codeBlock = regexp.MustCompile("(?ms)^( *)```(\\w*)[^\n]*\n(.*?)^ *```")

func examplesIn(page, text string) []example {
	var examples []example
	for _, block := range codeBlock.FindAllStringSubmatch(text, -1) {
		indent, language := block[1], block[2]
		code := strings.ReplaceAll("\n"+block[3], "\n"+indent, "\n")
		code = strings.ReplaceAll(code, "\\\n", " ")
		var entries []string
		switch language {
		case "console":
			entries = strings.Split(strings.TrimSuffix(code, "\n"), "\n$ ")
		case "sh", "bash", "shell", "":
			entries = strings.Split(code, "\n")
		}
		for _, entry := range entries {
			line, output, _ := strings.Cut(entry+"\n", "\n")
			for _, args := range commandsIn(placeholders.Replace(line)) {
				examples = append(examples, example{page: page, line: line, args: args, output: output})
			}
		}
	}
	return examples
}

var shellToken = regexp.MustCompile(`'[^']*'|"[^"]*"|#.*|[|&;()<>]|[^\s|&;()<>]+`)

// commandsIn returns the arguments of each stepmesh command in a line of shell.
func commandsIn(line string) [][]string {
	line = strings.ReplaceAll(line, "go run ./cmd/stepmesh", "stepmesh")
	var commands [][]string
	inCommand := false
	for _, token := range shellToken.FindAllString(line, -1) {
		switch {
		case strings.ContainsAny(token[:1], "#|&;()<>"):
			inCommand = false
		case inCommand:
			if strings.ContainsAny(token[:1], `'"`) {
				token = strings.Trim(token, token[:1])
			}
			last := len(commands) - 1
			commands[last] = append(commands[last], token)
		case token == "stepmesh":
			inCommand = true
			commands = append(commands, []string{})
		}
	}
	return commands
}

// scriptLines returns the lines that are sure to run: those before a script can end early. The last is empty.
func scriptLines(t *testing.T) []string {
	t.Helper()
	files, err := filepath.Glob(filepath.Join(scriptFolder, "*.txtar"))
	check(t, err)
	var lines []string
	for _, file := range files {
		archive, err := txtar.ParseFile(file)
		check(t, err)
		lines = append(lines, strings.Split(earlyEnd.Split(string(archive.Comment), 2)[0], "\n")...)
	}
	return append(lines, "")
}

var (
	earlyEnd     = regexp.MustCompile(`(?m)^(\[.*\] )?(skip|stop)\b`)
	runsStepmesh = regexp.MustCompile(`^(exits \d )?stepmesh `)
)

// argsInScript returns the arguments with which a line of a script runs stepmesh, or nil.
func argsInScript(line string) []string {
	if !runsStepmesh.MatchString(line) {
		return nil
	}
	return commandsIn(line)[0]
}
