package api

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Attribute is one named value of an instance.
type Attribute struct {
	Name  string // lower case; a position from 1 where no schema names it
	Value part21.Value
}

// Attributes are the values of an instance in the order of its file. In JSON they are an object, and lose nothing:
//
//	null                             unset
//	12, 1.0, "text", [1, 2]          an integer, a real, a string, an aggregate
//	true, false, {"enum": "MILLI"}   .T., .F., any other enumeration value
//	{"ref": 12}                      a reference
//	{"type": "AREA", "value": 1.5}   a typed value
//	{"binary": "101"}                bits
//	{"derived": true}                *
//	{"real": "NaN"}                  a real that JSON cannot spell
//	{"name": "@12"}                  an edition 3 value or constant name
type Attributes []Attribute

// Get returns the value of the attribute with a lower-case name, or unset.
func (as Attributes) Get(name string) part21.Value {
	for _, a := range as {
		if a.Name == name {
			return a.Value
		}
	}
	return part21.Value{}
}

// MarshalJSON implements json.Marshaler.
func (as Attributes) MarshalJSON() ([]byte, error) {
	out := []byte{'{'}
	for i, a := range as {
		if i > 0 {
			out = append(out, ',')
		}
		out = appendValueJSON(append(appendQuoted(out, a.Name), ':'), a.Value)
	}
	return append(out, '}'), nil
}

func appendQuoted(out []byte, text string) []byte {
	if !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }) {
		return append(append(append(out, '"'), text...), '"')
	}
	quoted, _ := json.Marshal(text) // a string always marshals
	return append(out, quoted...)
}

func appendTagged(out []byte, tag, text string) []byte {
	return append(appendQuoted(append(out, `{"`+tag+`":`...), text), '}')
}

func appendValueJSON(out []byte, v part21.Value) []byte {
	switch v.Kind() {
	case part21.KindUnset:
		return append(out, "null"...)
	case part21.KindDerived:
		return append(out, `{"derived":true}`...)
	case part21.KindInteger:
		n, _ := v.Int()
		return strconv.AppendInt(out, n, 10)
	case part21.KindReal:
		f, _ := v.Float()
		return appendRealJSON(out, f)
	case part21.KindString:
		return appendQuoted(out, v.Text())
	case part21.KindEnum:
		if name := v.Text(); name == "T" || name == "F" {
			return strconv.AppendBool(out, name == "T")
		}
		return appendTagged(out, "enum", v.Text())
	case part21.KindBinary:
		return appendTagged(out, "binary", v.Text())
	case part21.KindRef:
		id, _ := v.Ref()
		return append(strconv.AppendUint(append(out, `{"ref":`...), uint64(id), 10), '}')
	case part21.KindTyped:
		name, content := v.Typed()
		out = append(appendQuoted(append(out, `{"type":`...), name), `,"value":`...)
		return append(appendValueJSON(out, content), '}')
	case part21.KindList:
		separator := byte('[')
		for member := range v.Members() {
			out, separator = appendValueJSON(append(out, separator), member), ','
		}
		if separator == '[' {
			out = append(out, '[')
		}
		return append(out, ']')
	}
	return appendTagged(out, "name", v.String())
}

func appendRealJSON(out []byte, f float64) []byte {
	format := byte('f')
	switch size := math.Abs(f); {
	case math.IsNaN(f) || math.IsInf(f, 0):
		return appendTagged(out, "real", strconv.FormatFloat(f, 'g', -1, 64))
	case size != 0 && size < 1e-6 || size >= 1e21:
		format = 'e'
	}
	start := len(out)
	if out = strconv.AppendFloat(out, f, format, -1, 64); !bytes.ContainsAny(out[start:], ".e") {
		out = append(out, ".0"...)
	}
	return out
}

// UnmarshalJSON implements json.Unmarshaler.
func (as *Attributes) UnmarshalJSON(data []byte) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if start, err := decoder.Token(); err != nil || start == nil {
		return err
	} else if start != json.Delim('{') {
		return errors.New("attributes are a JSON object")
	}
	*as = nil
	for decoder.More() {
		key, err := decoder.Token()
		if err != nil {
			return err
		}
		name, _ := key.(string)
		var tree any
		if err := decoder.Decode(&tree); err != nil {
			return err
		}
		value, err := valueOfJSON(tree)
		if err == nil {
			_, err = part21.DecodeValue(value.Encoded())
		}
		if err != nil {
			return fmt.Errorf("attribute %s: %w", name, err)
		}
		*as = append(*as, Attribute{name, value})
	}
	return nil
}

func valueOfJSON(tree any) (v part21.Value, err error) {
	switch tree := tree.(type) {
	case bool:
		return part21.Bool(tree), nil
	case string:
		return part21.String(tree), nil
	case json.Number:
		if strings.ContainsAny(tree.String(), ".eE") {
			f, err := tree.Float64()
			return part21.Real(f), err
		}
		n, err := tree.Int64()
		return part21.Integer(n), err
	case []any:
		members := make([]part21.Value, len(tree))
		for i := 0; i < len(tree) && err == nil; i++ {
			members[i], err = valueOfJSON(tree[i])
		}
		return part21.List(members...), err
	case map[string]any:
		return valueOfObject(tree)
	}
	return part21.Value{}, nil
}

func valueOfObject(object map[string]any) (part21.Value, error) {
	if name, ok := object["type"].(string); ok {
		content, err := valueOfJSON(object["value"])
		return part21.Typed(name, content), err
	}
	if number, ok := object["ref"].(json.Number); ok {
		id, err := strconv.ParseUint(number.String(), 10, 64)
		return part21.Ref(part21.ID(id)), err
	}
	if name, ok := object["enum"].(string); ok {
		return part21.Enum(name), nil
	}
	if bits, ok := object["binary"].(string); ok {
		return part21.Binary(bits), nil
	}
	if text, ok := object["real"].(string); ok {
		f, err := strconv.ParseFloat(text, 64)
		return part21.Real(f), err
	}
	if name, ok := object["name"].(string); ok {
		return part21.Name(name), nil
	}
	if object["derived"] == true {
		return part21.Derived(), nil
	}
	return part21.Value{}, errors.New("an object needs one of ref, type, enum, binary, real, name or derived")
}
