package main

import (
	"cmp"
	"errors"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/node"
)

func init() { register(groupMesh, demoCommand) }

// The companies of the story.
const (
	axleMaker    = "axleworks" // founds the mesh, and owns the model
	carMaker     = "carmaker"  // its customer
	bearingMaker = "rollers"   // its supplier
)

// scene is a short part of the demo's story.
type scene struct {
	order      int // scenes play in ascending order
	title      string
	sampleOnly bool // it needs the generated axle, so it is skipped for a user's file
	play       func(*stage)
}

var scenes []scene

// addScene adds a scene, from the init function of its file.
func addScene(s scene) { scenes = append(scenes, s) }

func demoCommand(a *app) *cobra.Command {
	var exit bool
	command := &cobra.Command{
		Use:   "demo [FILE]",
		Short: "Start three companies' nodes in a temporary folder, and walk through a story",
		Long: `Start a broker and three companies' nodes in a temporary folder, and walk through a story, showing each
command. The model is a generated axle, or your STEP FILE. The nodes then run until you interrupt them.`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) (err error) {
			s, err := newStage(a, cmp.Or(args...))
			if err != nil {
				return err
			}
			defer func() { err = errors.Join(err, s.stopNodes(), os.RemoveAll(s.folder)) }()
			slices.SortFunc(scenes, func(x, y scene) int { return cmp.Compare(x.order, y.order) })
			for _, next := range scenes {
				if s.err == nil && (s.isSample || !next.sampleOnly) {
					s.heading(next.title)
					next.play(s)
				}
			}
			if s.err == nil {
				s.finale(exit)
			}
			return s.err
		},
	}
	command.Flags().BoolVar(&exit, "exit", false, "stop the nodes when the story ends")
	return command
}

func (s *stage) finale(exit bool) {
	s.heading("Your turn")
	t := newTable("COMPANY", "CONSOLE")
	for _, n := range s.nodes {
		link := n.HTTP
		if isTerminal(s.app.stdout) {
			link += "/#token=" + backstage[node.Token](s, n.company, "token", "create", "engineer", "--role", "admin", "--expires", "12h").Token
		}
		t.add(n.company, link)
	}
	s.app.printTable(t, "")
	if exit {
		s.say("Run the demo without --exit to keep these nodes up. 'stepmesh --help' lists every command.")
		return
	}
	s.say("The nodes are still running. Open a console, or try a command in another terminal:")
	s.app.printf("  %s --dir %s bom %s", shellWord(s.program), shellWord(s.dirOf(carMaker)), shellWord(s.ref()))
	s.say("Press Ctrl-C to stop them and delete the folder.")
	<-s.app.ctx.Done()
}
