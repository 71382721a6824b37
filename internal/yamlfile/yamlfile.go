// Package yamlfile reads the YAML files that users write, strictly, and tells the line of anything in them.
package yamlfile

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/textfile"
)

const (
	maxNodes   = 5_000_000 // once aliases are followed
	maxNesting = 100
)

// Node is a scalar, a list or a mapping. A scalar is kept as it was typed, so that the part number 007 and the
// material "no" stay what they are. The methods of a nil Node, which stands for an absent key, give zero values.
type Node struct {
	Key, Text     string
	Items         []*Node // of a list or a mapping
	IsList, IsMap bool

	file         *File
	line, column int
}

// File collects the first fault that is found while its nodes are read.
type File struct {
	Root  *Node
	name  string
	err   error
	nodes int
	meter *memory.Meter
}

// Read reads a file that holds one mapping.
func Read(fsys fs.FS, name string) (*File, error) {
	text, err := textfile.Read(fsys, name, textfile.Decode)
	if err != nil {
		return nil, err
	}
	return parse(memory.ContextOf(fsys), name, text)
}

// pastedKey matches a key before a no-break space, as text from a web page has it. YAML would see no key there.
var pastedKey = regexp.MustCompile(`(?m)^([ -]*[\w.-]+:)\x{a0}`)

// Parse is Read for text.
func Parse(name, text string) (*File, error) { return parse(context.Background(), name, text) }

// Admit is for a caller of Parse that has an account: it takes the memory that Parse will need.
func Admit(ctx context.Context, name, text string) error {
	_, err := tokenize(ctx, name, text)
	return err
}

func parse(ctx context.Context, name, text string) (*File, error) {
	text = pastedKey.ReplaceAllString(text, "$1 ")
	tokens, err := tokenize(ctx, name, text)
	if err != nil {
		return nil, err
	}
	tree, err := parser.Parse(tokens, 0)
	if found, ok := errors.AsType[yaml.Error](err); ok && found.GetToken() != nil {
		at := found.GetToken().Position
		return nil, fault.Invalid.Errorf("%s:%d:%d: %s", name, at.Line, at.Column, found.GetMessage())
	} else if err != nil {
		return nil, fault.Invalid.Errorf("%s: %w", name, err)
	}
	f := &File{name: name, meter: memory.NewMeter(ctx)}
	for _, document := range tree.Docs {
		if _, isDirective := document.Body.(*ast.DirectiveNode); document.Body == nil || isDirective {
			continue
		}
		next := f.convert(document.Body, map[string]ast.Node{}, 0)
		if f.Root != nil {
			next.Fail("a second document starts here, and the file must hold one")
		}
		f.Root = next
	}
	if f.Root == nil {
		return nil, fault.Invalid.Errorf("%s:1:1: the file is empty", name)
	}
	return f, f.err
}

func (f *File) convert(tree ast.Node, anchors map[string]ast.Node, depth int) *Node {
	at := tree.GetToken().Position
	n := &Node{file: f, line: at.Line, column: at.Column}
	if f.nodes++; f.nodes > maxNodes || depth > maxNesting {
		n.Fail("the file has more than %d values, or nests more than %d deep", maxNodes, maxNesting)
	}
	if f.err == nil {
		f.err = f.meter.Add(bytesPerNode)
	}
	if f.err != nil {
		return n
	}
	switch tree := tree.(type) {
	case *ast.AnchorNode:
		anchors[tree.Name.GetToken().Value] = tree.Value
		return f.convert(tree.Value, anchors, depth+1)
	case *ast.AliasNode:
		if target := anchors[tree.Value.GetToken().Value]; target != nil {
			return f.convert(target, anchors, depth+1)
		}
		n.Fail("no anchor is called %s", tree.Value.GetToken().Value)
	case *ast.TagNode:
		return f.convert(tree.Value, anchors, depth+1)
	case *ast.SequenceNode:
		n.IsList = true
		for _, item := range tree.Values {
			n.Items = append(n.Items, f.convert(item, anchors, depth+1))
		}
	case *ast.MappingNode:
		n.IsMap = true
		for _, pair := range tree.Values {
			key, value := f.convert(pair.Key, anchors, depth+1), f.convert(pair.Value, anchors, depth+1)
			if value.Key, value.line, value.column = key.Text, key.line, key.column; len(n.Items) == 0 {
				n.line, n.column = key.line, key.column
			}
			n.Items = append(n.Items, value)
		}
	case *ast.LiteralNode:
		n.Text = strings.TrimSpace(tree.Value.Value)
	case *ast.NullNode:
	default:
		n.Text = tree.GetToken().Value
	}
	return n
}

// Err returns the first fault.
func (f *File) Err() error { return f.err }

// Place returns file:line:column.
func (n *Node) Place() string { return fmt.Sprintf("%s:%d:%d", n.file.name, n.line, n.column) }

// Fail notes a fault at the node.
func (n *Node) Fail(format string, args ...any) {
	if n.file.err == nil {
		n.file.err = fault.Invalid.Errorf("%s: %s", n.Place(), fmt.Sprintf(format, args...))
	}
}
