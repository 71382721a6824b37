package main

import (
	"bytes"
	"cmp"
	"go/build"
	"go/token"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/generate"
	"github.com/stepmesh/stepmesh/sdai/express"
)

func init() {
	register("schema", genCommand)
	register("schema", lossCommand)
}

func genCommand(a *app) *cobra.Command {
	var output *string
	var entities []string
	var packageName, schemaName string
	command := newCommand("gen go|idl|jsonschema|diagram FILE... -o OUT", "Write a schema as Go, IDL, JSON Schema or an EXPRESS-G diagram", func(args []string) error {
		if !slices.Contains([]string{"go", "idl", "jsonschema", "diagram"}, args[0]) {
			return fault.Usage.Errorf("%q is none of go, idl, jsonschema and diagram", args[0])
		}
		schemas, err := compileFiles(args[1:])
		if err != nil {
			return err
		}
		schema, text := schemas[len(schemas)-1], []byte(nil)
		if schemaName != "" {
			if schema = express.Named(schemas, schemaName); schema == nil {
				return fault.NotFound.Errorf("the files have no schema %q", schemaName)
			}
		}
		switch args[0] {
		case "go":
			text, err = generateGo(schema, output, packageName, entities)
		case "idl":
			text = generate.IDL(schema)
		case "jsonschema":
			text, err = generate.JSONSchema(schema, entities)
		default:
			text, err = generate.Diagram(schema, entities)
		}
		if err == nil {
			err = a.writeOutput(*output, false, func(w io.Writer) error { _, err := w.Write(text); return err })
		}
		if err != nil || *output == "-" {
			return err
		}
		return printResult(a, map[string]string{"file": *output}, func(map[string]string) { a.printf("Wrote %s.", *output) })
	})
	output = addOutputFlag(command)
	command.Flags().StringSliceVar(&entities, "entity", nil, "only these entities, by `NAME`")
	command.Flags().StringVar(&packageName, "package", "", "the `NAME` of the Go package (default: that of the files beside OUT, or of its folder)")
	command.Flags().StringVar(&schemaName, "schema", "", "which schema of the files, by `NAME` (default: the last)")
	return command
}

// generateGo points output at a file of its own, so that hand-written files beside it stay as they are.
func generateGo(schema *express.Schema, output *string, packageName string, entities []string) ([]byte, error) {
	if *output != "-" && filepath.Ext(*output) != ".go" {
		*output = filepath.Join(*output, schema.Name+"_gen.go")
	}
	if old, err := os.ReadFile(*output); err == nil && len(old) > 0 && !bytes.HasPrefix(old, []byte(generate.GeneratedMark)) {
		return nil, fault.Conflict.Errorf("%s was not generated, and would be overwritten: name another file", *output)
	}
	folder, err := filepath.Abs(filepath.Dir(*output))
	if err != nil {
		return nil, err
	}
	if beside, _ := build.ImportDir(folder, 0); packageName == "" && beside != nil {
		packageName = beside.Name
	}
	for _, name := range []string{filepath.Base(folder), schema.Name, "schema"} {
		if packageName == "" && token.IsIdentifier(name) && name != "main" {
			packageName = name
		}
	}
	text, err := generate.Go(schema, packageName, entities)
	return text, cmp.Or(err, os.MkdirAll(folder, 0o777))
}

func lossCommand(a *app) *cobra.Command {
	return newCommand("loss FILE...", "List what the mapping to IDL loses of a schema", func(args []string) error {
		schemas, err := compileFiles(args)
		if err != nil {
			return err
		}
		losses, t := []generate.Loss{}, newTable("WHERE", "KIND", "DETAIL")
		for _, schema := range schemas {
			losses = append(losses, generate.Losses(schema)...)
		}
		for _, loss := range losses {
			t.add(loss.Where, loss.Kind, loss.Detail)
		}
		return printResult(a, map[string][]generate.Loss{"losses": losses}, func(map[string][]generate.Loss) { a.printTable(t, "The mapping loses nothing.") })
	})
}
