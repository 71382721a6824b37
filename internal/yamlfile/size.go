package yamlfile

import (
	"context"
	"strings"

	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/token"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
)

// What the parser takes, as measured, and what a node takes with whatever is made of it.
const (
	bytesPerByte = 16
	bytesPerMark = 700
	bytesPerNode = 200
)

// The parser gives each token a copy of the keys above it. They may take freePathBytes plus pathBytesPerToken.
const (
	freePathBytes     = 64 << 20
	pathBytesPerToken = 1 << 10
)

// tokenize refuses a text whose tree would be too large, before the parser takes the memory for it.
func tokenize(ctx context.Context, name, text string) (token.Tokens, error) {
	values, marks := countMarks(text)
	if values > maxNodes {
		return nil, fault.Limit.Errorf("%s has more than %d values: split it, or put its tables in CSV files", name, maxNodes)
	}
	if err := memory.Take(ctx, bytesPerByte*int64(len(text))+bytesPerMark*marks); err != nil {
		return nil, err
	}
	tokens := lexer.Tokenize(text)
	depth, paths := measurePaths(tokens)
	if depth > 10*maxNesting {
		return nil, fault.Limit.Errorf("%s nests more than %d deep", name, maxNesting)
	}
	if paths > freePathBytes+pathBytesPerToken*int64(len(tokens)) {
		return nil, fault.Limit.Errorf("%s has keys that are too long for the number of values under them", name)
	}
	return tokens, memory.Take(ctx, paths)
}

// countMarks counts the punctuation that can start a value, and all that can start a token. It cannot tell what is
// in quotes, so it may count too much.
func countMarks(text string) (values, marks int64) {
	for i := range len(text) {
		beforeSpace := i+1 == len(text) || text[i+1] <= ' '
		switch c := text[i]; {
		case c == ':' && beforeSpace:
			values += 2
		case c == ',' || c == '[' || c == '-' && beforeSpace:
			values++
		case strings.IndexByte("]{}:?#&*!|>'\"\n", c) >= 0:
			marks++
		}
	}
	return values, values + marks
}

// level is a key or a list that tokens stand under.
type level struct {
	column int // 0 inside brackets
	path   int64
}

// measurePaths returns how deep the tokens nest, and about how long their paths are together.
func measurePaths(tokens token.Tokens) (depth int, paths int64) {
	const indexBytes = 8
	levels := []level{{}}
	var opened []int // for each open bracket, how many levels are outside it
	push := func(column, bytes int) {
		levels = append(levels, level{column, levels[len(levels)-1].path + int64(bytes)})
	}
	enter := func(column, bytes int) {
		if len(opened) > 0 {
			levels = levels[:opened[len(opened)-1]+1]
			push(0, bytes)
			return
		}
		for len(levels) > 1 && levels[len(levels)-1].column >= column {
			levels = levels[:len(levels)-1]
		}
		push(column, bytes)
	}
	lineStart := 0 // the column of the key in hand, with its anchor or tag
	for i, t := range tokens {
		if i == 0 || t.Position.Line != tokens[i-1].Position.Line || tokens[i-1].Type == token.SequenceEntryType {
			lineStart = t.Position.Column
		}
		switch t.Type {
		case token.MappingValueType:
			enter(2*lineStart, len(keyBefore(tokens, i))+1)
		case token.SequenceEntryType, token.MappingKeyType:
			enter(2*t.Position.Column+1, indexBytes) // a list may stand in its key's column
		case token.SequenceStartType, token.MappingStartType:
			opened = append(opened, len(levels))
			push(0, indexBytes)
		case token.SequenceEndType, token.MappingEndType:
			if last := len(opened) - 1; last >= 0 {
				levels, opened = levels[:opened[last]], opened[:last]
			}
		default:
		}
		depth = max(depth, len(levels))
		paths += levels[len(levels)-1].path
	}
	return depth, paths
}

func keyBefore(tokens token.Tokens, colon int) string {
	for i := colon - 1; i >= 0; i-- {
		if tokens[i].Type != token.CommentType {
			return tokens[i].Value
		}
	}
	return ""
}
