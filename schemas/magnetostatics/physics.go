package magnetostatics

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/internal/yamlfile"
	"github.com/stepmesh/stepmesh/schemas/magnetostatics/internal/fem"
)

// Vec is a point or a vector.
type Vec = fem.Vec

// Physics is all of a study but its mesh and results. Its JSON is also a physics file.
type Physics struct {
	Formulation  string             `json:"formulation"`
	Design       string             `json:"design,omitempty" doc:"the version that the study was made from"`
	Regions      map[string]Region  `json:"regions"`
	Potentials   map[string]float64 `json:"potentials,omitempty" doc:"in amperes"`
	Fluxes       map[string]float64 `json:"fluxes,omitempty" doc:"the flux density that leaves, in teslas"`
	Floating     map[string]float64 `json:"floating,omitempty" doc:"the flux that leaves, in webers"`
	Symmetry     []string           `json:"symmetry,omitempty"`
	Antisymmetry []string           `json:"antisymmetry,omitempty"`
	Periodic     []Periodic         `json:"periodic,omitempty"`
	Field        *Vec               `json:"field,omitempty" doc:"a uniform source, in amperes a metre"`
	Coils        []Coil             `json:"coils,omitempty"`
}

// Region is a group of tetrahedra. With no Model, it has no material, or that is hidden.
type Region struct {
	Model      string    `json:"model,omitempty"`
	Parameters []float64 `json:"parameters,omitempty"`
	Remanence  *Vec      `json:"br,omitempty"`
	Part       string    `json:"part,omitempty"`
}

// Periodic ties one boundary to another, which is turned about Z and moved onto it.
type Periodic struct {
	From    string  `json:"from"`
	To      string  `json:"to"`
	Degrees float64 `json:"degrees,omitempty"`
	Anti    bool    `json:"anti,omitempty" doc:"the potential changes sign"`
	Step    float64 `json:"step,omitempty" doc:"is added to the potential"`
}

// Coil is a circle, or a closed path through Corners.
type Coil struct {
	Current   float64 `json:"current"`
	Turns     float64 `json:"turns"`
	Centre    Vec     `json:"centre"`
	Axis      Vec     `json:"axis"`
	Radius    float64 `json:"radius,omitempty"`
	Thickness float64 `json:"thickness,omitempty"`
	Height    float64 `json:"height,omitempty"`
	Corners   []Vec   `json:"corners,omitempty"`
}

// The formulations that can be solved.
const (
	totalPotential   = "total_scalar_potential"
	reducedPotential = "reduced_scalar_potential"
)

// physicsReader checks a physics file against its mesh.
type physicsReader struct {
	mesh   *fem.Mesh
	metres float64 // in the unit of the file's lengths
}

func (r physicsReader) read(root *yamlfile.Node) Physics {
	root.Only("formulation", "unit", "design", "regions", "potentials", "fluxes", "floating", "symmetry", "antisymmetry", "periodic", "field", "coils")
	p := Physics{Design: root.Get("design").String(), Regions: map[string]Region{}, Field: vectorAt(root.Get("field"), 1)}
	p.Formulation = strings.ReplaceAll(strings.ToLower(root.Need("formulation").String()), "-", "_")
	if p.Formulation == "scalar_potential" {
		p.Formulation = map[bool]string{true: totalPotential, false: reducedPotential}[p.Field == nil && root.Get("coils") == nil]
	}
	if known := Schema().Type("formulation").Underlying.Items; !slices.Contains(known, p.Formulation) {
		root.Need("formulation").Fail("the formulation is none of scalar-potential, %s", strings.ReplaceAll(strings.Join(known, ", "), "_", "-"))
	} else if source := cmp.Or(root.Get("field"), root.Get("coils")); source != nil && p.Formulation == totalPotential {
		source.Fail("sources need the reduced-scalar-potential formulation")
	}
	for _, n := range root.Need("regions").Pairs() {
		if len(r.group(n, n.Key).Elements) == 0 {
			n.Fail("the group %q has no tetrahedra", n.Key)
		}
		p.Regions[n.Key] = readRegion(n)
	}
	p.Potentials, p.Fluxes, p.Floating = r.amounts(root.Get("potentials")), r.amounts(root.Get("fluxes")), r.amounts(root.Get("floating"))
	for _, n := range root.Get("fluxes").Pairs() {
		if len(r.group(n, n.Key).Triangles) == 0 {
			n.Fail("the group %q has no triangles", n.Key)
		}
	}
	p.Symmetry, p.Antisymmetry = slices.Sorted(maps.Keys(r.amounts(root.Get("symmetry")))), slices.Sorted(maps.Keys(r.amounts(root.Get("antisymmetry"))))
	for _, n := range root.Get("periodic").List() {
		n.Only("from", "to", "degrees", "anti", "step")
		p.Periodic = append(p.Periodic, Periodic{
			r.group(n, n.Need("from").String()).Name, r.group(n, n.Need("to").String()).Name, n.Get("degrees").Float(), n.Get("anti").Bool(), n.Get("step").Float(),
		})
	}
	for _, n := range root.Get("coils").List() {
		p.Coils = append(p.Coils, r.coil(n))
	}
	return p
}

func findGroup(mesh *fem.Mesh, name string) (group *fem.Group, names string) {
	var all []string
	for _, g := range mesh.Groups {
		if all = append(all, g.Name); g.Name == name {
			return g, ""
		}
	}
	return nil, cmp.Or(strings.Join(all, ", "), "none")
}

func (r physicsReader) group(at *yamlfile.Node, name string) *fem.Group {
	g, names := findGroup(r.mesh, name)
	if g == nil {
		at.Fail("the mesh has no group %q; its groups are %s", name, names)
	}
	return cmp.Or(g, &fem.Group{})
}

// amounts reads groups with a number each, or a list of groups with 0.
func (r physicsReader) amounts(n *yamlfile.Node) map[string]float64 {
	amounts := map[string]float64{}
	if n != nil && n.IsMap {
		for _, pair := range n.Pairs() {
			amounts[r.group(pair, pair.Key).Name] = pair.Float()
		}
		return amounts
	}
	for _, item := range n.List() {
		amounts[r.group(item, item.String()).Name] = 0
	}
	return amounts
}

func vectorAt(n *yamlfile.Node, scale float64) *Vec {
	if n == nil {
		return nil
	}
	return new(Vec(n.Floats(3)).Times(scale))
}

func readRegion(n *yamlfile.Node) Region {
	n.Only("mu_r", "js", "knee", "bh", "br", "model", "parameters", "part")
	region := Region{Model: strings.ReplaceAll(n.Get("model").String(), "-", "_"), Parameters: n.Get("parameters").Floats(0), Part: n.Get("part").String()}
	for _, short := range [][2]string{{"mu_r", "constant_model"}, {"js", "simple_analytical_saturation"}, {"knee", "adjustable_analytical_saturation"}} {
		if value := n.Get(short[0]); value != nil {
			region.Model, region.Parameters = short[1], append(region.Parameters, value.Float())
		}
	}
	for _, pair := range n.Get("bh").List() {
		region.Model, region.Parameters = "spline_saturation", append(region.Parameters, pair.Floats(2)...)
	}
	if region.Remanence = vectorAt(n.Get("br"), 1); region.Model == "" && region.Remanence != nil {
		region.Model, region.Parameters = "constant_model", []float64{1}
	}
	if region.Model == "" {
		n.Fail("the region %s has no material: give it mu_r, or bh", n.Key)
	} else if model := Schema().Entity(region.Model); model == nil || !slices.Contains(Schema().Entity("property_model").Subtypes, model) {
		n.Fail("there is no property model %q: 'stepmesh schema show %s property_model' lists them", region.Model, SchemaName)
	} else if len(model.Derived) > 0 && len(model.Derived) != len(region.Parameters) {
		n.Fail("%s takes %d parameters", region.Model, len(model.Derived))
	} else if _, err := region.material(); err != nil && solvableModels[region.Model] {
		n.Fail("%s: %v", n.Key, err)
	}
	return region
}

func (r physicsReader) coil(n *yamlfile.Node) Coil {
	n.Only("current", "turns", "centre", "center", "axis", "radius", "thickness", "height", "corners")
	c := Coil{
		Current: n.Need("current").Float(), Turns: cmp.Or(n.Get("turns").Float(), 1), Axis: *cmp.Or(vectorAt(n.Get("axis"), 1), &Vec{0, 0, 1}),
		Centre: *cmp.Or(vectorAt(cmp.Or(n.Get("centre"), n.Get("center")), r.metres), &Vec{}), Radius: n.Get("radius").Float() * r.metres,
		Thickness: n.Get("thickness").Float() * r.metres, Height: n.Get("height").Float() * r.metres,
	}
	for _, corner := range n.Get("corners").List() {
		c.Corners = append(c.Corners, *vectorAt(corner, r.metres))
	}
	if len(c.Corners) < 3 && (c.Corners != nil || c.Radius <= c.Thickness/2 || min(c.Thickness, c.Height) < 0 || c.Axis == Vec{}) {
		n.Fail("a coil needs three or more corners, or an axis and a radius above half its thickness")
	}
	return c
}
