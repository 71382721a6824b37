package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/cmd/stepmesh/internal/terminal"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/textfile"
	"github.com/stepmesh/stepmesh/node"
	"github.com/stepmesh/stepmesh/sdai/express"
)

func init() {
	registerParent(groupDomains, "schema", "Check, add and translate EXPRESS schemas")
	for _, build := range []func(*app) *cobra.Command{checkSchemaCommand, addSchemaCommand, listSchemasCommand, showSchemaCommand, requireCommand} {
		register("schema", build)
	}
}

// compileFiles compiles without a node.
func compileFiles(paths []string) ([]*express.Schema, error) {
	var sources []express.Source
	for _, path := range paths {
		folder, err := openFolder(path)
		if err != nil {
			return nil, err
		}
		text, err := textfile.Read(folder, folder.names[0], textfile.DecodeLegacy)
		if err != nil {
			return nil, err
		}
		sources = append(sources, express.Source{Name: path, Text: text})
	}
	return express.Compile(sources...)
}

type schemaCheck struct {
	Schemas  []express.Summary `json:"schemas"`
	Errors   express.ErrorList `json:"errors"`
	Warnings express.ErrorList `json:"warnings,omitempty"`
}

func checkSchemaCommand(a *app) *cobra.Command {
	return newCommand("check FILE...", "Compile schemas together, and report every fault", func(args []string) error {
		result := schemaCheck{Schemas: []express.Summary{}, Errors: express.ErrorList{}}
		schemas, err := compileFiles(args)
		if err != nil && !errors.As(err, &result.Errors) {
			return err
		}
		for _, schema := range schemas {
			result.Schemas, result.Warnings = append(result.Schemas, schema.Summary()), append(result.Warnings, schema.Warnings...)
		}
		for i, e := range slices.Concat(result.Errors, result.Warnings) {
			fmt.Fprintf(a.stderr, "%s%s\n    %s\n", when(i >= len(result.Errors), "warning: "),
				terminal.Printable(e.Error()), strings.ReplaceAll(e.Excerpt, "\n", "\n    "))
		}
		return failIf(err != nil, printResult(a, result, func(schemaCheck) { a.printSchemas(result.Schemas, count(len(result.Errors), "error")+".") }))
	})
}

func (a *app) printSchemas(schemas []express.Summary, whenEmpty string) {
	t := newTable("SCHEMA", "ENTITIES", "TYPES", "FUNCTIONS", "RULES")
	for _, s := range schemas {
		t.add(s.Name, strconv.Itoa(s.Entities), strconv.Itoa(s.Types), strconv.Itoa(s.Functions), strconv.Itoa(s.Rules))
	}
	a.printTable(t, whenEmpty)
}

func (a *app) printAdded(added []node.AddedSchema) {
	var summaries []express.Summary
	for _, schema := range added {
		summaries = append(summaries, schema.Summary)
	}
	a.printSchemas(summaries, "No schemas.")
}

func addSchemaCommand(a *app) *cobra.Command {
	return newCommand("add FILE|URL...", "Add schemas, which name and check the attributes of models", func(args []string) (err error) {
		for i, arg := range args {
			if strings.HasPrefix(arg, "http://") || strings.HasPrefix(arg, "https://") {
				if args[i], err = a.downloadSchema(arg); err != nil {
					return err
				}
				defer os.RemoveAll(filepath.Dir(args[i]))
			}
		}
		folder, err := openFolder(args...)
		if err != nil {
			return err
		}
		return callAndPrint(a, node.AddSchema, node.AddSchemaRequest{Files: folder.names}, a.printAdded, node.WithFiles(folder))
	})
}

// downloadSchema runs in the user's own process, so that no node can be made to fetch a URL.
func (a *app) downloadSchema(url string) (string, error) {
	request, err := http.NewRequestWithContext(a.ctx, http.MethodGet, url, nil)
	if err != nil {
		return "", fault.Usage.Wrap(err)
	}
	response, err := (&http.Client{Timeout: 2 * time.Minute}).Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return "", fmt.Errorf("%s answered %s", url, response.Status)
	}
	text, err := io.ReadAll(io.LimitReader(response.Body, express.MaxSourceBytes+1))
	if err != nil {
		return "", err
	}
	folder, err := os.MkdirTemp("", "stepmesh-schema-")
	if err != nil {
		return "", err
	}
	file := filepath.Join(folder, "download.exp")
	return file, os.WriteFile(file, text, 0o600)
}

func listSchemasCommand(a *app) *cobra.Command {
	return newCommand("list", "List the schemas", func([]string) error { return callAndPrint(a, node.Schemas, struct{}{}, a.printAdded) })
}

func showSchemaCommand(a *app) *cobra.Command {
	return newCommand("show NAME [DECLARATION]", "Print a schema, or one of its entities, types or functions", func(args []string) error {
		return callAndPrint(a, node.ShowSchema, node.ShowSchemaRequest{Name: args[0], Declaration: cmp.Or(args[1:]...)},
			func(s node.SchemaText) { fmt.Fprintln(a.stdout, terminal.PrintableLines(s.Text)) })
	})
}

func requireCommand(a *app) *cobra.Command {
	var off bool
	command := newCommand("require MODEL", "Demand that a version of a model is valid before its release", func(args []string) error {
		return callAndPrint(a, node.RequireValid, node.Policy{Model: args[0], RequireValid: !off}, func(p node.Policy) {
			a.printf("A release of %s %s.", p.Model, cmp.Or(when(off, "need not be valid"), "must be valid"))
		})
	})
	command.Flags().BoolVar(&off, "off", false, "stop demanding it")
	return command
}
