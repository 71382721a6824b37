package generate

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/express"
)

// jsonType is the part of JSON Schema that is used here.
type jsonType struct {
	Schema      string               `json:"$schema,omitempty"`
	Title       string               `json:"title,omitempty"`
	Description string               `json:"description,omitempty"`
	Ref         string               `json:"$ref,omitempty"`
	Type        string               `json:"type,omitempty"`
	Enum        []string             `json:"enum,omitempty"`
	Pattern     string               `json:"pattern,omitempty"`
	MinLength   int64                `json:"minLength,omitempty"`
	MaxLength   int64                `json:"maxLength,omitempty"`
	Items       *jsonType            `json:"items,omitempty"`
	MinItems    int64                `json:"minItems,omitempty"`
	MaxItems    int64                `json:"maxItems,omitempty"`
	UniqueItems bool                 `json:"uniqueItems,omitempty"`
	Properties  map[string]*jsonType `json:"properties,omitempty"`
	Required    []string             `json:"required,omitempty"`
	AnyOf       []*jsonType          `json:"anyOf,omitempty"`
	Defs        map[string]*jsonType `json:"$defs,omitempty"`
}

func object(properties map[string]*jsonType) *jsonType {
	return &jsonType{Type: "object", Properties: properties, Required: slices.Sorted(maps.Keys(properties))}
}

func orNull(t *jsonType, optional bool) *jsonType {
	if optional {
		return &jsonType{AnyOf: []*jsonType{t, {Type: "null"}}}
	}
	return t
}

func oneOfText(values ...string) *jsonType {
	upper := make([]string, len(values))
	for i, value := range values {
		upper[i] = strings.ToUpper(value)
	}
	return &jsonType{Type: "string", Enum: upper}
}

// JSONSchema returns a JSON Schema of the instances that `stepmesh query --json` prints.
func JSONSchema(schema *express.Schema, entityNames []string) ([]byte, error) {
	entities, err := chosen(schema, entityNames)
	if err != nil {
		return nil, err
	}
	root := &jsonType{Schema: "https://json-schema.org/draft/2020-12/schema", Title: schema.Name, Defs: map[string]*jsonType{}}
	root.AnyOf = []*jsonType{object(map[string]*jsonType{"type": {Pattern: `^\(`, Description: "a complex instance"}})}
	for _, e := range entities {
		name, attributes := schema.EntityName(e), map[string]*jsonType{}
		for _, field := range schema.Layout(name).Fields {
			t := field.Type
			if field.Attribute.Type.Base().Kind == express.TypeSelect {
				t = field.Attribute.Type
			}
			if attributes[field.Name] = orNull(root.of(schema, t), field.Optional); field.Derived {
				attributes[field.Name] = object(map[string]*jsonType{"derived": {Type: "boolean"}})
			}
		}
		root.Defs[name] = object(map[string]*jsonType{"id": {Type: "integer"}, "type": oneOfText(name), "attributes": object(attributes)})
		if !e.Abstract {
			root.AnyOf = append(root.AnyOf, &jsonType{Ref: "#/$defs/" + name})
		}
	}
	text, err := json.MarshalIndent(root, "", " ")
	return append(text, '\n'), err
}

func (root *jsonType) of(schema *express.Schema, t *express.Type) *jsonType {
	switch t.Kind {
	case express.TypeDefined:
		name := schema.TypeName(t.Defined)
		if root.Defs[name] == nil {
			root.Defs[name] = &jsonType{}
			*root.Defs[name] = *root.of(schema, t.Defined.Underlying)
		}
		return &jsonType{Ref: "#/$defs/" + name}
	case express.TypeEntity, express.TypeGenericEntity:
		return object(map[string]*jsonType{"ref": {Type: "integer", Description: t.String()}})
	case express.TypeInteger:
		return &jsonType{Type: "integer"}
	case express.TypeReal, express.TypeNumber:
		return &jsonType{Type: "number"}
	case express.TypeBoolean:
		return &jsonType{Type: "boolean"}
	case express.TypeLogical, express.TypeEnumeration:
		items := t.Items
		if t.Kind == express.TypeLogical {
			items = []string{"t", "u"}
		}
		item := object(map[string]*jsonType{"enum": oneOfText(items...)})
		if slices.Contains(items, "t") || slices.Contains(items, "f") {
			return &jsonType{AnyOf: []*jsonType{{Type: "boolean"}, item}}
		}
		return item
	case express.TypeString, express.TypeBinary:
		text := &jsonType{Type: "string", MaxLength: t.Width.Value}
		if t.Fixed {
			text.MinLength = t.Width.Value
		}
		if t.Kind == express.TypeBinary {
			return object(map[string]*jsonType{"binary": text})
		}
		return text
	case express.TypeSelect:
		choices := []*jsonType{root.of(schema, &express.Type{Kind: express.TypeGenericEntity})}
		for _, branch := range t.Branches() {
			if branch.Kind == express.TypeDefined {
				choices = append(choices, object(map[string]*jsonType{"type": oneOfText(schema.TypeName(branch.Defined)), "value": root.of(schema, branch)}))
			}
		}
		return &jsonType{AnyOf: choices}
	case express.TypeGeneric:
		return &jsonType{}
	}
	list := &jsonType{
		Type: "array", Items: orNull(root.of(schema, t.Element), t.OptionalElements), MinItems: t.Lower.Value, MaxItems: t.Upper.Value,
		UniqueItems: (t.Unique || t.Kind == express.TypeSet) && !t.OptionalElements,
	}
	if t.Kind == express.TypeArray {
		if list.MinItems, list.MaxItems = 0, 0; t.Lower.Known && t.Upper.Known {
			list.MinItems, list.MaxItems = t.Upper.Value-t.Lower.Value+1, t.Upper.Value-t.Lower.Value+1
		}
	}
	return list
}
