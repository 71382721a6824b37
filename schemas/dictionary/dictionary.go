// Package dictionary names and types the attributes of AP203, AP214 and AP242 data without ISO's schemas.
//
// The dictionary is EXPRESS, one file for each topic. It states how instances are laid out and has no rules. Where the
// protocols differ it takes the laxer form, and a wide choice of entities is GENERIC_ENTITY.
package dictionary

import (
	"embed"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"github.com/stepmesh/stepmesh/sdai/express"
)

// Name is the name of the dictionary's schema.
const Name = "stepmesh_builtin"

//go:embed express
var files embed.FS

var (
	current = sync.OnceValue(func() *express.Schema { return compile("current") })
	ap203e1 = sync.OnceValue(func() *express.Schema { return compile("ap203e1") })
)

// Builtin returns the dictionary. It is compiled on first use.
func Builtin() *express.Schema { return current() }

// For returns the dictionary for a file with these FILE_SCHEMA entries, or nil if it covers none of them. It is
// Builtin, except that the first edition of AP203 has its own layout for area_unit, volume_unit and dated_effectivity.
func For(fileSchemas ...string) *express.Schema {
	covered := slices.IndexFunc(fileSchemas, Covers)
	switch {
	case covered < 0:
		return nil
	case express.SchemaName(fileSchemas[covered]) == "config_control_design":
		return ap203e1()
	}
	return current()
}

// coveredPrefixes start the names that exporters give the protocols, their editions and their subsets.
var coveredPrefixes = []string{
	"ap203", "config_control_design", "configuration_control", "ccd_cla_gvp_ast",
	"ap214", "automotive_design",
	"ap242", "managed_model_based_3d_engineering",
	"ap209", "structural_analysis_design", // its design data is that of AP203 or AP242
	"pdm_schema", "shape_appearance_layer", "geometric_validation_properties_mim",
	Name,
}

// Covers reports whether the dictionary describes the data of a FILE_SCHEMA entry, such as
// "AUTOMOTIVE_DESIGN { 1 0 10303 214 1 1 1 1 }". Other schemas, such as IFC, may give its names other meanings.
func Covers(fileSchema string) bool {
	name := express.SchemaName(fileSchema)
	return slices.ContainsFunc(coveredPrefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}

// compile panics on a fault, since the text is part of the program.
func compile(edition string) *express.Schema {
	topics, _ := fs.Glob(files, "express/*.exp") // the pattern is well formed
	var text strings.Builder
	text.WriteString("SCHEMA " + Name + ";\n")
	for _, name := range append(topics, "express/edition/"+edition+".exp") {
		data, err := files.ReadFile(name)
		if err != nil {
			panic(err)
		}
		text.Write(data)
	}
	text.WriteString("END_SCHEMA;\n")
	schemas, err := express.Compile(express.Source{Name: "built-in dictionary", Text: text.String()})
	if err != nil {
		panic(err)
	}
	return schemas[0]
}
