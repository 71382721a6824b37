// Package magnetostatics holds magnetostatic studies as STEP data, and solves them.
package magnetostatics

import (
	_ "embed"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/yamlfile"
	"github.com/stepmesh/stepmesh/schemas/internal/stepdata"
	"github.com/stepmesh/stepmesh/schemas/magnetostatics/internal/entities"
	"github.com/stepmesh/stepmesh/schemas/magnetostatics/internal/fem"
	"github.com/stepmesh/stepmesh/schemas/magnetostatics/internal/meshfile"
	"github.com/stepmesh/stepmesh/schemas/units"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

//go:generate go run ../../cmd/stepmesh schema gen go magnetostatics.exp -o internal/entities --entity study,real_block,index_block,mesh,mesh_group,region,material,property_model,constraint,periodic_constraint,uniform_field,circular_coil,polygonal_coil,result_field

// SchemaName is the schema that studies are stored on.
const SchemaName = entities.SchemaName

//go:embed magnetostatics.exp
var schemaText string

// Schema returns that schema.
var Schema = stepdata.Schema(schemaText)

// The fields of a result.
const (
	potentialField = "potential"
	hField         = "h"
	bField         = "b"
	energyField    = "energy_density"
)

// Study is a mesh in metres, its physics, and perhaps results.
type Study struct {
	Physics
	mesh   *fem.Mesh
	fields map[string][]float64
}

// Import reads a mesh and a physics file. It returns what the user should know of them too.
func Import(fsys fs.FS, meshName, physicsName string) (s *Study, warnings []string, err error) {
	physics, err := yamlfile.Read(fsys, physicsName)
	if err != nil {
		return nil, nil, err
	}
	in, err := fsys.Open(meshName)
	if err != nil {
		return nil, nil, err
	}
	defer in.Close()
	const meshCost = 10 // bytes of memory for one of the file, until it is stored
	file, err := meshfile.Read(meshName, memory.NewMeter(memory.ContextOf(fsys)).Reader(in, meshCost))
	if err != nil {
		return nil, nil, err
	} else if file.Quadratic {
		warnings = append(warnings, meshName+" has second-order elements: only their corners are kept")
	}
	if unit := physics.Root.Get("unit"); unit != nil {
		if file.Metres, err = units.Convert(1, unit.String(), "m"); err != nil {
			return nil, nil, fmt.Errorf("%s: %w", unit.Place(), err)
		}
	}
	for i, node := range file.Nodes {
		file.Nodes[i] = node.Times(file.Metres)
	}
	s, err = (&Study{mesh: &file.Mesh}).withPhysics(physics, file.Metres)
	return s, warnings, err
}

// WithPhysics returns the study with other physics, whose lengths are metres, and so with no results.
func (s *Study) WithPhysics(name, text string) (*Study, error) {
	file, err := yamlfile.Parse(name, text)
	if err != nil {
		return nil, err
	} else if unit := file.Root.Get("unit"); unit != nil {
		unit.Fail("the stored mesh is in metres, so give lengths in metres here")
	}
	return s.withPhysics(file, 1)
}

func (s *Study) withPhysics(file *yamlfile.File, metres float64) (*Study, error) {
	next := &Study{mesh: s.mesh, Physics: physicsReader{s.mesh, metres}.read(file.Root)}
	if _, err := next.regionOfElements(); err != nil {
		file.Root.Need("regions").Fail("%v", err)
	}
	return next, file.Err()
}

// Is reports whether a model is a study.
func Is(g *graph.Graph) bool { return stepdata.IsOn(g, SchemaName) }

// PropertyIndexes returns where a study's graph holds a result field, or with the name "materials" those.
func PropertyIndexes(g *graph.Graph, name string) (indexes []int32) {
	if name = strings.ToLower(name); !Is(g) {
		return nil
	}
	for _, r := range append(stepdata.All(g, Schema(), "result_field"), stepdata.All(g, Schema(), "material")...) {
		if index, _ := g.Index(r.ID); r.Item("name") == name || r.Type() == "MATERIAL" && strings.TrimSuffix(name, "s") == "material" {
			indexes = append(indexes, index)
		}
	}
	return indexes
}

// GivesAway returns the shared fields from which hidden materials follow, or nothing.
func GivesAway(whole, seen *graph.Graph) []string {
	values := func(g *graph.Graph) (all []part21.Value) {
		for _, model := range stepdata.All(g, Schema(), "property_model") {
			all = append(all, model.Value("parameters"))
		}
		return all
	}
	if !Is(whole) || slices.Equal(values(whole), values(seen)) {
		return nil
	}
	var fields []string
	for _, field := range stepdata.All(seen, Schema(), "result_field") {
		fields = append(fields, field.Item("name"))
	}
	// H is the gradient of the potential, so those two tell no more than one.
	if len(fields) < 2 || len(fields) == 2 && slices.Contains(fields, hField) && slices.Contains(fields, potentialField) {
		return nil
	}
	return fields
}
