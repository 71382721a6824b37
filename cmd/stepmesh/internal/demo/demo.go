// Package demo plays the story of 'stepmesh demo'. It runs the program that it is part of, as the users of three
// companies would, and shows each command with its output.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/stepmesh/stepmesh/cmd/stepmesh/internal/terminal"
	"github.com/stepmesh/stepmesh/node"
)

// The companies of the story.
const (
	axleMaker    = "axleworks" // founds the mesh, and owns the model
	carMaker     = "carmaker"  // its customer
	bearingMaker = "rollers"   // its supplier
)

// The exit statuses that the story shows. It relies on them as any script does.
const (
	exitFailed   = 1
	exitNotFound = 3
)

// Options say how the demo runs.
type Options struct {
	File          string          // the STEP file of the story; by default a generated axle
	Exit          bool            // stop the nodes when the story ends, and not when the context does
	PrintConsoles func([]Console) // lists them at the end
}

// Console is the link to a company's console.
type Console struct {
	Company string
	Link    string
}

// scene is a short part of the story.
type scene struct {
	title      string
	sampleOnly bool // it needs the generated axle, so it is skipped for a user's file
	play       func(*stage)
}

// story returns the scenes in the order in which they play. Each builds on what the earlier ones left.
func story() []scene {
	return []scene{
		{title: "Three companies form a mesh", play: formMeshScene},
		{title: "Share an assembly", play: shareScene},
		{title: "A change travels as a small delta", play: changeScene, sampleOnly: true},
		{title: "The owner decides what a partner sees", play: accessScene},
		{title: "One product across three companies", play: linkScene, sampleOnly: true},
		{title: "Check data against its schema", play: validateScene},
		{title: "Pick a part from a supplier's catalogue", play: catalogScene},
		{title: "A mass budget across companies", play: budgetScene, sampleOnly: true},
		{title: "Share a result, and keep the materials", play: simScene},
		{title: "Look after the record", play: careScene},
	}
}

// Run plays the story in a temporary folder. Before it returns, it stops the nodes and deletes the folder.
func Run(ctx context.Context, out io.Writer, options Options) (err error) {
	s, err := newStage(ctx, out, options.File)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.stopNodes(), os.RemoveAll(s.folder)) }()
	for _, next := range story() {
		if next.sampleOnly && !s.isSample {
			continue
		}
		s.heading(next.title)
		next.play(s)
		if s.err != nil {
			return s.err
		}
	}
	s.finale(options)
	return s.err
}

func (s *stage) finale(options Options) {
	s.heading("Your turn")
	var consoles []Console
	for _, n := range s.nodes {
		link := n.HTTP
		if terminal.Is(s.out) {
			token := backstage[node.Token](s, n.company, "token", "create", "engineer", "--role", "admin", "--expires", "12h")
			link += "/#token=" + token.Token
		}
		consoles = append(consoles, Console{Company: n.company, Link: link})
	}
	options.PrintConsoles(consoles)
	if options.Exit {
		s.say("Run the demo without --exit to keep these nodes up. 'stepmesh --help' lists every command.")
		return
	}
	s.say("The nodes are still running. Open a console, or try a command in another terminal:")
	command := fmt.Sprintf("  %s --dir %s bom %s", shellWord(s.program), shellWord(s.dirOf(carMaker)), shellWord(s.ref()))
	fmt.Fprintln(s.out, terminal.Printable(command))
	s.say("Press Ctrl-C to stop them and delete the folder.")
	<-s.ctx.Done()
}
