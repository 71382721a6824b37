package demo

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/mattn/go-runewidth"

	"github.com/stepmesh/stepmesh/cmd/stepmesh/internal/terminal"
	"github.com/stepmesh/stepmesh/internal/safefile"
	"github.com/stepmesh/stepmesh/node"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// stage runs the demo's commands as real processes in one folder. After the first failure, its methods do nothing.
type stage struct {
	ctx     context.Context
	out     io.Writer
	program string
	folder  string
	err     error
	nodes   []*runningNode
	scenes  int

	isSample bool
	file     string // the STEP file of the story
	model    string // its name on the axle maker's node
}

type runningNode struct {
	node.Serving
	company string
	process *exec.Cmd
	log     bytes.Buffer
}

func newStage(ctx context.Context, out io.Writer, file string) (s *stage, err error) {
	s = &stage{ctx: ctx, out: out, isSample: file == "", file: "axle.stp", model: "axle"}
	if !s.isSample {
		if s.file, err = filepath.Abs(file); err != nil {
			return nil, err
		}
		s.model = "design"
	}
	if s.program, err = os.Executable(); err != nil {
		return nil, err
	}
	s.folder, err = os.MkdirTemp("", "stepmesh-demo-")
	return s, err
}

// ref is the story's model as partners name it.
func (s *stage) ref() string { return axleMaker + "/" + s.model }

func (s *stage) dirOf(company string) string { return filepath.Join(s.folder, company) }

func (s *stage) styled(code, text string) string {
	if !terminal.Is(s.out) || os.Getenv("NO_COLOR") != "" {
		return text
	}
	return "\x1b[" + code + "m" + text + "\x1b[0m"
}

func (s *stage) heading(title string) {
	s.scenes++
	fmt.Fprintf(s.out, "\n%s\n", s.styled("1", fmt.Sprintf("== %d. %s ==", s.scenes, title)))
}

// say tells a piece of the story.
func (s *stage) say(format string, args ...any) {
	if s.err == nil {
		fmt.Fprintf(s.out, "\n%s\n", terminal.Printable(fmt.Sprintf(format, args...)))
	}
}

// write puts a file in the folder where commands run.
func (s *stage) write(name string, fill func(io.Writer) error) {
	if s.err == nil {
		s.err = safefile.Create(filepath.Join(s.folder, name), 0o666, false, fill)
	}
}

func (s *stage) writeText(name, text string) {
	s.write(name, func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	})
}

func (s *stage) writeGraph(name string, g *graph.Graph) {
	s.write(name, func(w io.Writer) error { return part21.Write(w, g.Header(), g.Instances()) })
}

func (s *stage) command(company string, args ...string) *exec.Cmd {
	process := exec.CommandContext(s.ctx, s.program, args...)
	process.Dir = s.folder
	process.Env = append(os.Environ(), "STEPMESH_DIR="+s.dirOf(company), "STEPMESH_USER=engineer")
	return process
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

func shellWord(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

const (
	maxWidth = 116
	maxLines = 18
)

func (s *stage) prompt(company string, args []string) {
	words := make([]string, len(args))
	for i, arg := range args {
		words[i] = shellWord(runewidth.Truncate(arg, 72, "…"))
	}
	fmt.Fprintf(s.out, "  %s stepmesh %s\n", s.styled("36", company+"$"), terminal.Printable(strings.Join(words, " ")))
}

func (s *stage) echo(output string) {
	lines := slices.Collect(strings.Lines(output))
	if len(lines) > maxLines {
		lines = append(lines[:maxLines-1], "… and "+humanize.Comma(int64(len(lines)-maxLines+1))+" more lines")
	}
	for _, line := range lines {
		fmt.Fprintf(s.out, "    %s\n", runewidth.Truncate(strings.TrimRight(line, "\r\n"), maxWidth, "…"))
	}
}

// run shows a command of a company, runs it, and shows and returns what it prints.
func (s *stage) run(company string, args ...string) string { return s.expect(0, company, args...) }

// expect is run for a command that must end with an exit status.
func (s *stage) expect(status int, company string, args ...string) string {
	if s.err != nil {
		return ""
	}
	s.prompt(company, args)
	process := s.command(company, args...)
	output, err := process.CombinedOutput()
	s.echo(string(output))
	s.err = s.ctx.Err()
	if s.err == nil && process.ProcessState.ExitCode() != status {
		s.err = errors.Join(fmt.Errorf("the demo stopped: 'stepmesh %s' should exit with %d", args[0], status), err)
	} else if status != 0 {
		s.echo(fmt.Sprintf("(exit status %d)", status))
	}
	return string(output)
}

// backstage runs a command unseen, and returns its JSON.
func backstage[Result any](s *stage, company string, args ...string) (result Result) {
	if s.err != nil {
		return result
	}
	process := s.command(company, append(args, "--json")...)
	var problems bytes.Buffer
	process.Stderr = &problems
	output, err := process.Output()
	if err == nil {
		err = json.Unmarshal(output, &result)
	}
	if err != nil {
		s.err = fmt.Errorf("the demo stopped at 'stepmesh %s': %w\n%s", args[0], err, &problems)
	}
	return result
}

// serve starts a company's node, and waits until it is ready.
func (s *stage) serve(company string, args ...string) {
	if s.err != nil {
		return
	}
	s.prompt(company, []string{"serve"})
	n := &runningNode{company: company}
	n.process = s.command(company, append([]string{"serve", "--json", "--http", "127.0.0.1:0"}, args...)...)
	n.process.Stderr = &n.log
	output, err := n.process.StdoutPipe()
	if err == nil {
		err = n.process.Start()
	}
	if err != nil {
		s.err = err
		return
	}
	line, _ := bufio.NewReader(output).ReadBytes('\n')
	if json.Unmarshal(line, &n.Serving) != nil {
		s.err = errors.Join(n.stop(), fmt.Errorf("the node of %s did not start:\n%s", company, &n.log))
		return
	}
	s.nodes = append(s.nodes, n)
	s.echo(fmt.Sprintf("Serving: http %s, broker %s", n.HTTP, n.Broker))
}

// stop kills the node, which is as safe as any other way and works on every system.
func (n *runningNode) stop() error {
	if err := n.process.Process.Kill(); err != nil && !errors.Is(err, os.ErrProcessDone) {
		return err
	}
	_ = n.process.Wait() // it reports the kill
	return nil
}

func (s *stage) stopNodes() (err error) {
	for _, n := range slices.Backward(s.nodes) {
		err = errors.Join(err, n.stop())
	}
	return err
}
