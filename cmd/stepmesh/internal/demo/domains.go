package demo

import (
	"fmt"
	"io/fs"

	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/plib/examples"
)

func validateScene(s *stage) {
	s.say("Any EXPRESS schema compiles, and its rules run on the data.")
	s.writeText("gears.exp", "SCHEMA gears; ENTITY gear; teeth : INTEGER; WHERE enough : teeth >= 12; END_ENTITY; END_SCHEMA;\n")
	s.writeText("gears.stp", "ISO-10303-21;HEADER;FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');"+
		"FILE_SCHEMA(('GEARS'));ENDSEC;\nDATA;#1=GEAR(40);#2=GEAR(7);ENDSEC;END-ISO-10303-21;\n")
	s.expect(exitFailed, axleMaker, "validate", "gears.stp", "--schema", "gears.exp")
}

func catalogScene(s *stage) {
	text, _ := fs.ReadFile(examples.Files, "screw.yaml") // it is embedded
	s.writeText("screw.yaml", string(text))
	s.say("The supplier publishes a family of screws, and keeps its prices to itself.")
	s.run(bearingMaker, "catalog", "import", "screw.yaml", "--as", "screws")
	s.run(bearingMaker, "grant", axleMaker, "screws", "--hide-property", "price")
	s.run(axleMaker, "catalog", "search", "d > 0.15 in AND l < 25 mm")
	s.run(axleMaker, "catalog", "draw", bearingMaker+"/screws", "screw", "d=5", "-o", "screw.stp")
}

const budget = `object: trailer
prototypes:
  trailer:
    parts: {axle: {assembly: %s}}
    weak: {mass_budget: axle.mass < 70}
`

func budgetScene(s *stage) {
	s.say("The axle maker's budget totals the mass through the supplier's bearings. Then the balls get heavier.")
	s.writeText("budget.yaml", fmt.Sprintf(budget, s.model))
	s.run(axleMaker, "design", "define", "budget.yaml")
	s.run(axleMaker, "design", "status", "budget")
	s.writeGraph("bearing.stp", sample.Bearing(sample.Options{Masses: map[string]float64{sample.BallPart: 0.9}}))
	s.run(bearingMaker, "import", "bearing.stp")
	s.run(axleMaker, "design", "why", "budget", "mass_budget")
}

func simScene(s *stage) {
	s.say("The supplier solves for the field in two layers of iron, and shares B alone.")
	s.writeText("layers.msh", sample.LayeredCube(6))
	s.writeText("physics.yaml", "formulation: scalar-potential\nregions: {lower: {mu_r: 300}, upper: {mu_r: 100}}\n"+
		"potentials: {top: 0, bottom: 100}\n")
	s.run(bearingMaker, "sim", "import", "layers.msh", "--physics", "physics.yaml")
	s.run(bearingMaker, "sim", "solve", "layers")
	s.run(bearingMaker, "grant", axleMaker, "layers", "--hide-property", "materials", "--hide-property", "h",
		"--hide-property", "potential", "--hide-property", "energy_density")
	s.run(axleMaker, "sim", "probe", bearingMaker+"/layers", "0.4,0.4,0.7")
}

func careScene(s *stage) {
	s.run(axleMaker, "backup", "-o", "axleworks.backup")
	s.run(axleMaker, "check")
}
