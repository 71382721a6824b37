package syntax

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

type tokenKind uint8

const (
	tokenEnd tokenKind = iota
	tokenName
	tokenKeyword
	tokenSymbol
	tokenLiteral
	tokenBad // text is the complaint
)

type token struct {
	kind    tokenKind
	literal Op
	text    string // lower case for words
	Span
}

func wordSet(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

const expressionWords = "and div false in like mod not or query self true unknown xor "

// The names of built-ins and the words that edition 2 added are not reserved: edition 1 schemas use them as names.
var (
	looseKeywords  = wordSet(expressionWords)
	schemaKeywords = wordSet(expressionWords + `abstract aggregate alias andor array as bag begin binary boolean by
		case constant derive else end end_alias end_case end_constant end_entity end_function end_if end_local
		end_procedure end_repeat end_rule end_schema end_subtype_constraint end_type entity enumeration escape fixed for
		from function generic if integer inverse list local logical number of oneof optional otherwise procedure real
		reference repeat return rule schema select set skip string subtype supertype then to type unique until use var
		where while`)
)

type word struct {
	kind  tokenKind
	lower string
}

type scanner struct {
	text  string
	at    int
	loose bool // outside schemas: no remarks, and more ways to write literals
	words map[string]word
	last  token
}

func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' || c == '_' }

func (s *scanner) byteAt(at int) byte {
	if at < len(s.text) {
		return s.text[at]
	}
	return 0
}

func (s *scanner) scan() token {
	if !s.skipBlanks() {
		start := s.at
		s.at = len(s.text)
		return token{kind: tokenBad, text: "this remark is never closed with *)", Span: Span{start, s.at}}
	}
	start := s.at
	t := s.scanToken()
	t.Span = Span{start, s.at}
	s.last = t
	return t
}

func (s *scanner) skipBlanks() bool {
	for s.at < len(s.text) {
		switch c := s.text[s.at]; {
		case c == ' ' || '\t' <= c && c <= '\r' || c == 0x1a: // DOS editors end a file with 0x1a
			s.at++
		case c == '-' && !s.loose && s.byteAt(s.at+1) == '-':
			for s.at < len(s.text) && s.text[s.at] != '\n' && s.text[s.at] != '\r' {
				s.at++
			}
		case c == '(' && !s.loose && s.byteAt(s.at+1) == '*':
			if !s.skipRemark() {
				return false
			}
		case c >= utf8.RuneSelf:
			r, size := utf8.DecodeRuneInString(s.text[s.at:])
			if !unicode.IsSpace(r) && r != '\ufeff' {
				return true
			}
			s.at += size
		default:
			return true
		}
	}
	return true
}

func (s *scanner) skipRemark() bool {
	depth := 0
	for at := s.at; at+1 < len(s.text); at++ {
		switch s.text[at : at+2] {
		case "(*":
			depth++
			at++
		case "*)":
			at++
			if depth--; depth == 0 {
				s.at = at + 1
				return true
			}
		}
	}
	return false
}

func literal(op Op, text string) token { return token{kind: tokenLiteral, literal: op, text: text} }

func bad(format string, args ...any) token {
	return token{kind: tokenBad, text: fmt.Sprintf(format, args...)}
}

func (s *scanner) scanToken() token {
	if s.at == len(s.text) {
		return token{}
	}
	switch c := s.text[s.at]; {
	case isDigit(c):
		return s.scanNumber()
	case s.wordEnd(s.at) > s.at:
		return s.scanWord()
	case c == '\'' || c == '"' && s.loose:
		return s.scanString(c)
	case c == '"':
		return s.scanEncoded()
	case c == '%':
		s.at++
		if bits := s.digits(); bits != "" && strings.Trim(bits, "01") == "" {
			return literal(Binary, bits)
		}
		return bad("%% starts a binary value, such as %%101; the remainder operator is MOD")
	}
	if s.loose {
		if t, ok := s.scanLoose(); ok {
			return t
		}
	}
	return s.scanSymbol()
}

func (s *scanner) wordEnd(at int) int {
	for at < len(s.text) {
		if c := s.text[at]; isLetter(c) || isDigit(c) {
			at++
			continue
		} else if c < utf8.RuneSelf || !s.loose {
			break
		}
		r, size := utf8.DecodeRuneInString(s.text[at:])
		if !unicode.IsLetter(r) && !unicode.IsMark(r) && !unicode.IsDigit(r) {
			break
		}
		at += size
	}
	return at
}

func (s *scanner) scanWord() token {
	spelling := s.text[s.at:s.wordEnd(s.at)]
	s.at += len(spelling)
	w, known := s.words[spelling]
	if !known {
		w = word{tokenName, strings.ToLower(spelling)}
		if looseKeywords[w.lower] || !s.loose && schemaKeywords[w.lower] {
			w.kind = tokenKeyword
		}
		s.words[spelling] = w
	}
	return token{kind: w.kind, text: w.lower}
}

func (s *scanner) digits() string {
	start := s.at
	for isDigit(s.byteAt(s.at)) {
		s.at++
	}
	return s.text[start:s.at]
}

func (s *scanner) scanNumber() token {
	start, op := s.at, Integer
	s.digits()
	if s.byteAt(s.at) == '.' {
		s.at++
		s.digits()
		op = Real
	}
	if s.byteAt(s.at)|0x20 == 'e' {
		exponent := s.at + 1
		if c := s.byteAt(exponent); c == '+' || c == '-' {
			exponent++
		}
		if isDigit(s.byteAt(exponent)) {
			s.at, op = exponent, Real
			s.digits()
		}
	}
	text := s.text[start:s.at]
	if _, err := strconv.ParseFloat(text, 64); err != nil {
		return bad("this number is too large")
	}
	return literal(op, text)
}

func (s *scanner) scanString(quote byte) token {
	start := s.at + 1
	for at := start; at < len(s.text); at++ {
		if s.text[at] != quote {
			continue
		}
		if s.byteAt(at+1) == quote {
			at++
			continue
		}
		s.at = at + 1
		mark := s.text[at:s.at]
		return literal(String, strings.ReplaceAll(s.text[start:at], mark+mark, mark))
	}
	s.at = start
	return bad("this string is never closed with %c", quote)
}

func (s *scanner) scanEncoded() token {
	t := s.scanString('"')
	if t.kind == tokenBad {
		return t
	}
	var decoded []rune
	for hex := t.text; hex != ""; hex = hex[8:] {
		code, err := strconv.ParseUint(hex[:min(8, len(hex))], 16, 31)
		if err != nil || len(hex) < 8 || !utf8.ValidRune(rune(code)) {
			return bad("double quotes hold 8 hexadecimal digits for each character; put plain text in single quotes")
		}
		decoded = append(decoded, rune(code))
	}
	return literal(String, string(decoded))
}

// scanLoose reads what only expressions outside schemas may hold: .5, .MILLI., #12, $1, != and ==.
func (s *scanner) scanLoose() (token, bool) {
	start, c, next := s.at, s.text[s.at], s.byteAt(s.at+1)
	afterOperand := s.last.kind == tokenName || s.last.kind == tokenLiteral ||
		s.last.text == ")" || s.last.text == "]" || s.last.text == "self"
	switch {
	case c == '.' && isDigit(next):
		return s.scanNumber(), true
	case c == '.' && isLetter(next) && !afterOperand && s.byteAt(s.wordEnd(start+1)) == '.':
		s.at = s.wordEnd(start+1) + 1
		return literal(Item, strings.ToLower(s.text[start+1:s.at-1])), true
	case c == '#' && isDigit(next):
		s.at++
		return literal(Instance, s.digits()), true
	case c == '$' && isDigit(next):
		s.at++
		return token{kind: tokenName, text: "$" + s.digits()}, true
	case c == '!' && next == '=':
		s.at += 2
		return token{kind: tokenSymbol, text: "<>"}, true
	case c == '=' && next == '=':
		s.at += 2
		return token{kind: tokenSymbol, text: "="}, true
	}
	return token{}, false
}

var longSymbols = []string{":<>:", ":=:", ":=", "<=", ">=", "<>", "<*", "||", "**"}

var hints = map[rune]string{
	'&': "; write AND", '!': "; write NOT or <>", '^': "; write ** for a power", '×': "; write *", '−': "; write -",
	'‘': "; use plain quotes", '’': "; use plain quotes", '“': "; use plain quotes", '”': "; use plain quotes",
	'≤': "; write <=", '≥': "; write >=", '≠': "; write <>",
}

func (s *scanner) scanSymbol() token {
	rest := s.text[s.at:]
	r, size := utf8.DecodeRuneInString(rest)
	switch r {
	case ':', '<', '>', '|', '*':
		for _, symbol := range longSymbols {
			if strings.HasPrefix(rest, symbol) {
				size = len(symbol)
				break
			}
		}
	case '(', ')', '[', ']', '{', '}', ',', ';', '.', '\\', '=', '+', '-', '/', '?':
	default:
		s.at += size
		return bad("unexpected character %q%s", r, hints[r])
	}
	s.at += size
	return token{kind: tokenSymbol, text: rest[:size]}
}
