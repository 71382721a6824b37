// Package tenant says who uses a node's directory: the user whose files are there, and the process that holds it.
package tenant

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// noteFile describes the process that holds the directory. That process cannot be asked, since it may be suspended.
const noteFile = "holder"

// Enter notes that this process has locked dir. The note is only for messages, so a full or read-only disk goes without.
func Enter(dir string) {
	Leave(dir) // a killed process leaves its note
	_ = os.WriteFile(filepath.Join(dir, noteFile), fmt.Appendf(nil, "process %d (%s)\n", os.Getpid(), command(os.Args)), 0o600)
}

// Leave takes the note away. Call it before unlocking dir.
func Leave(dir string) { _ = os.Remove(filepath.Join(dir, noteFile)) }

// Holder describes the process that holds dir, such as "process 4711 (stepmesh import)". It is empty if there is no note.
func Holder(dir string) string {
	note, _ := os.ReadFile(filepath.Join(dir, noteFile))
	return strings.TrimSpace(string(note))
}

var commandWord = regexp.MustCompile(`^[a-z][a-z-]*$`)

// command returns the program and its subcommand. The other arguments may be secret, as an invite is.
func command(args []string) string {
	if len(args) == 0 {
		return "unknown"
	}
	program := filepath.Base(args[0])
	for i := 1; i < len(args); i++ {
		if commandWord.MatchString(args[i]) && args[i-1] != "--dir" {
			return program + " " + args[i]
		}
	}
	return program
}
