package express

import "strings"

// Summary counts what a schema itself declares.
type Summary struct {
	Name      string `json:"name"`
	Entities  int    `json:"entities"`
	Types     int    `json:"types"`
	Functions int    `json:"functions"` // with those declared inside other algorithms
	Rules     int    `json:"rules"`
}

// Summary returns the schema's counts.
func (s *Schema) Summary() Summary {
	return Summary{s.Name, len(s.Entities), len(s.Types), countFunctions(s.Functions, s.Procedures, s.Rules), len(s.Rules)}
}

func countFunctions(lists ...[]*Algorithm) (n int) {
	for _, algorithms := range lists {
		for _, a := range algorithms {
			if n += countFunctions(a.Nested); a.Kind == Function {
				n++
			}
		}
	}
	return n
}

// SchemaName returns the lower-case name in an entry of FILE_SCHEMA, without its object identifier.
func SchemaName(fileSchema string) string {
	name, _, _ := strings.Cut(fileSchema, "{")
	return strings.ToLower(strings.TrimSpace(name))
}

// Named returns the first of the schemas that an entry of FILE_SCHEMA names, or nil.
func Named(schemas []*Schema, fileSchemas ...string) *Schema {
	for _, name := range fileSchemas {
		for _, schema := range schemas {
			if schema.Name == SchemaName(name) {
				return schema
			}
		}
	}
	return nil
}
