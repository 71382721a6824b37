package demo

import "github.com/stepmesh/stepmesh/internal/sample"

func changeScene(s *stage) {
	s.say("An engineer widens one hole. CAD renumbers every instance in the new export.")
	s.writeGraph(s.file, sample.Axle(sample.Options{SeatHole: 16, Renumber: 2}))
	s.run(axleMaker, "import", s.file, "-m", "Wider seat hole")
	s.run(carMaker, "diff", s.ref()+"@1", s.ref())
	s.run(carMaker, "pull", s.ref())
}

func accessScene(s *stage) {
	s.say("The supplier gets the assembly tree, and no geometry.")
	rules := []string{"--hide-type", "cartesian_point"}
	if s.isSample {
		rules = []string{"--level", "structure", "--hide-part", sample.BrakePart, "--black-box", sample.HubAssemblyPart}
	}
	s.run(axleMaker, append([]string{"grant", bearingMaker, s.model}, rules...)...)
	s.run(bearingMaker, "bom", s.ref())
	s.run(bearingMaker, "query", s.ref(), "--type", "cartesian_point", "--count")
	s.run(axleMaker, "audit", "--partner", bearingMaker)
}

func linkScene(s *stage) {
	s.say("The axle's bearing is the supplier's own model. The axle maker links its stand-in to that.")
	s.writeGraph("bearing.stp", sample.Bearing(sample.Options{}))
	s.run(bearingMaker, "import", "bearing.stp")
	s.run(bearingMaker, "grant", axleMaker, "bearing")
	s.run(bearingMaker, "grant", carMaker, "bearing", "--level", "shape")
	s.run(axleMaker, "link", s.model, sample.BearingPart, bearingMaker+"/bearing")
	s.say("The car maker now asks the whole mesh, and each owner answers under its own grant.")
	s.run(carMaker, "where-used", sample.BallPart)
	s.run(carMaker, "export", s.ref(), "--assemble", "-o", "assembled.stp")
	s.run(carMaker, "watch", "--since", "start", "--no-follow")
}
