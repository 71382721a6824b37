package sample

import (
	"cmp"
	"fmt"
	"math"

	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/geometry/plane"
)

// The part numbers of the axle, with how many of each it holds in all.
const (
	AxlePart        = "AX-1000" // the root
	BeamPart        = "AX-1010" // 1
	SeatPart        = "AX-1020" // 2
	StrapPart       = "AX-1030" // 4
	WheelEndPart    = "AX-2000" // 2, an assembly
	SpindlePart     = "AX-2010" // 2
	NutPart         = "AX-2020" // 2
	HubAssemblyPart = "AX-3000" // 2, an assembly
	HubPart         = "AX-3010" // 2
	BearingPart     = "AX-3020" // 4
	BoltPart        = "AX-3030" // 10
	BrakePart       = "AX-4000" // 2, an assembly
	DiscPart        = "AX-4010" // 2
	CaliperPart     = "AX-4020" // 2
	BracketPart     = "AX-4030" // 2
)

const (
	beamLength = 760
	beamSide   = 80
	boltHole   = 13
)

var boltCircle = circleOf(5, 63, math.Pi/2)

// alongBeam returns the frame at a place on the beam whose Z axis points outwards and whose Y axis points up.
func alongBeam(x float64) brep.Frame {
	side := math.Copysign(1, x)
	return brep.Frame{Origin: brep.Vec{X: x}, Z: brep.Vec{X: side}, X: brep.Vec{Y: side}}
}

func (o Options) axle() *brep.Part {
	axle := &brep.Part{Number: AxlePart, Name: "Trailer axle", Description: "Rigid axle with disc brakes"}
	axle.Components = []brep.Component{{Name: "Beam", Part: o.beam(), At: alongBeam(0)}}
	seat, strap, wheelEnd := o.seat(), o.strap(), o.wheelEnd()
	for i, side := range []string{"Left", "Right"} {
		sign := float64(2*i - 1)
		axle.Components = append(axle.Components,
			brep.Component{Name: side + " spring seat", Part: seat, At: brep.At(sign*230, 0, beamSide/2)},
			brep.Component{Name: side + " inner strap", Part: strap, At: alongBeam(sign * 185)},
			brep.Component{Name: side + " outer strap", Part: strap, At: alongBeam(sign * 259)},
			brep.Component{Name: side + " wheel end", Part: wheelEnd, At: alongBeam(sign * beamLength / 2)})
	}
	return axle
}

func square(side, radius float64) plane.Contour {
	return rounded(plane.Rectangle(plane.Pt(-side/2, -side/2), plane.Pt(side/2, side/2)), radius)
}

func (o Options) beam() *brep.Part {
	tube := must(brep.Extrude(square(beamSide, 14), beamLength, square(beamSide-16, 6)))
	return o.piece(BeamPart, "Axle beam", structuralSteel, blue, tube.Moved(brep.At(0, 0, -beamLength/2)))
}

func (o Options) seat() *brep.Part {
	hole := plane.Circle(plane.Point{}, cmp.Or(o.SeatHole, 14)/2)
	return o.piece(SeatPart, "Spring seat", structuralSteel, dark, must(brep.Extrude(square(124, 12), 12, hole)))
}

func (o Options) strap() *brep.Part {
	outline := polygon(-48, 40, -48, -48, 48, -48, 48, 40, 40, 40, 40, -40, -40, -40, -40, 40)
	bends := map[int]plane.Corner{1: plane.Round(22), 2: plane.Round(22), 5: plane.Round(14), 6: plane.Round(14)}
	outline = must(outline.CutCorners(func(i int) plane.Corner { return bends[i] }))
	return o.piece(StrapPart, "Seat strap", structuralSteel, silver, must(brep.Extrude(outline, 16)))
}

// wheelEnd and all that is in it have their origin at the end of the beam.
func (o Options) wheelEnd() *brep.Part {
	spindle := turned(polygon(0, -60, 29, -60, 32, -57, 32, 0, 54, 0, 54, 14, 26, 14, 26, 40, 20, 40, 20, 128,
		15, 128, 15, 148, 13, 150, 0, 150))
	nut := must(brep.Extrude(plane.RegularPolygon(6, 23), 15, plane.Circle(plane.Point{}, 15)))
	return &brep.Part{Number: WheelEndPart, Name: "Wheel end", Components: []brep.Component{
		{Name: "Spindle", Part: o.piece(SpindlePart, "Spindle", temperedSteel, grey, spindle), At: brep.At(0, 0, 0)},
		{Name: "Hub assembly", Part: o.hubAssembly(), At: brep.At(0, 0, 0)},
		{Name: "Disc brake", Part: o.brake(), At: brep.At(0, 0, 0)},
		{Name: "Spindle nut", Part: o.piece(NutPart, "Spindle nut M30", temperedSteel, gold, nut), At: brep.At(0, 0, 128)},
	}}
}

func (o Options) hubAssembly() *brep.Part {
	hub := turned(polygon(40, 36, 48, 36, 48, 78, 53, 84, 78, 84, 78, 96, 46, 96, 46, 128, 44, 130, 40, 130,
		40, 110, 35, 110, 35, 58, 40, 58))
	hub = drilled(hub, boltCircle, boltHole, 96, 84)
	bearing := o.bearingStandIn()
	assembly := &brep.Part{Number: HubAssemblyPart, Name: "Hub assembly", Components: []brep.Component{
		{Name: "Hub", Part: o.piece(HubPart, "Wheel hub", ductileIron, dark, hub), At: brep.At(0, 0, 0)},
		{Name: "Inner bearing", Part: bearing, At: brep.At(0, 0, 40)},
		{Name: "Outer bearing", Part: bearing, At: brep.At(0, 0, 110)},
	}}
	head := must(brep.Extrude(plane.RegularPolygon(6, 9.5), 11))
	bolt := o.piece(BoltPart, "Wheel bolt M12", temperedSteel, gold, must(head.Boss(plane.Circle(plane.Point{}, 6), 0, -26)))
	for i, at := range boltCircle {
		assembly.Components = append(assembly.Components,
			brep.Component{Name: fmt.Sprint("Wheel bolt ", i+1), Part: bolt, At: brep.At(at.X, at.Y, 103)})
	}
	return assembly
}

func (o Options) brake() *brep.Part {
	disc := turned(polygon(46.5, 96, 80, 96, 80, 46, 145, 46, 145, 62, 86, 62, 86, 100, 83, 103, 46.5, 103))
	disc = drilled(disc, boltCircle, boltHole, 103, 96)
	disc = drilled(disc, circleOf(10, 108, 0), 9, 62, 46)
	disc = drilled(disc, circleOf(10, 128, 0.16), 9, 62, 46)

	const caliperAngle = 1
	jaw := polygon(104, 26, 164, 26, 164, 82, 104, 82, 104, 64, 149, 64, 149, 44, 104, 44)
	caliper := must(brep.Revolve(rounded(jaw, 5), caliperAngle))
	arm := rounded(polygon(-52, -48, 52, -48, 62, 138, -62, 138), 26)
	bracket := must(brep.Extrude(arm, 12, plane.Circle(plane.Point{}, 26), plane.Circle(plane.Pt(0, 78), 18)))
	return &brep.Part{Number: BrakePart, Name: "Disc brake", Components: []brep.Component{
		{Name: "Disc", Part: o.piece(DiscPart, "Brake disc", greyIron, silver, disc), At: brep.At(0, 0, 0)},
		{
			Name: "Caliper", Part: o.piece(CaliperPart, "Brake caliper", aluminium, red, caliper),
			At: brep.At(0, 0, 0).Turned((math.Pi - caliperAngle) / 2),
		},
		{Name: "Bracket", Part: o.piece(BracketPart, "Caliper bracket", structuralSteel, blue, bracket), At: brep.At(0, 0, 14)},
	}}
}
