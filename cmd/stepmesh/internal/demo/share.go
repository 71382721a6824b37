package demo

import "github.com/stepmesh/stepmesh/internal/sample"

func formMeshScene(s *stage) {
	s.say("Each company runs one node. The axle maker founds the mesh, and hosts its broker.")
	s.run(axleMaker, "init", axleMaker)
	s.serve(axleMaker, "--broker-listen", "127.0.0.1:0")
	s.say("Its customer and its bearing supplier each join with an invite that works once.")
	for _, company := range []string{carMaker, bearingMaker} {
		invite := backstage[struct{ Code string }](s, axleMaker, "invite", company)
		if s.err == nil {
			s.prompt(axleMaker, []string{"invite", company})
			s.echo(invite.Code)
		}
		s.run(company, "join", invite.Code)
		s.serve(company)
	}
	s.run(axleMaker, "partners")
}

func shareScene(s *stage) {
	if s.isSample {
		s.writeGraph(s.file, sample.Axle(sample.Options{}))
	}
	s.say("The axle maker imports a CAD export, and grants it to the car maker.")
	s.run(axleMaker, "import", s.file, "--as", s.model, "-m", "First export")
	s.run(axleMaker, "grant", carMaker, s.model)
	s.say("The car maker finds it, and reads it live from the owner's node.")
	s.run(carMaker, "ls")
	s.run(carMaker, "bom", s.ref())
	s.run(carMaker, "query", s.ref(), "--type", "product", "--limit", "3")
	s.say("It pulls a copy, and writes a file that CAD opens.")
	s.run(carMaker, "pull", s.ref())
	s.run(carMaker, "export", s.ref(), "-o", "received.stp")
	s.say("The supplier has no grant. For it, the model does not exist.")
	s.expect(exitNotFound, bearingMaker, "bom", s.ref())
}
