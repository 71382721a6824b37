package sample

import (
	"cmp"
	"fmt"
	"math"

	"github.com/stepmesh/stepmesh/schemas/geometry/brep"
	"github.com/stepmesh/stepmesh/schemas/geometry/plane"
)

// The part numbers of the bearing, with how many of each it holds.
const (
	BallBearingPart = "BB-6208"    // the root
	InnerRingPart   = "BB-6208-IR" // 1
	OuterRingPart   = "BB-6208-OR" // 1
	CagePart        = "BB-6208-CG" // 2
	BallPart        = "BB-BALL-12" // Options.Balls
)

const (
	boreRadius    = 20
	outsideRadius = 40
	bearingWidth  = 18
	pitchRadius   = 30
	ballRadius    = 6
)

func (o Options) bearingStandIn() *brep.Part {
	ring := turned(plane.Rectangle(plane.Pt(boreRadius, 0), plane.Pt(outsideRadius, bearingWidth)))
	// A bearing is partly air, so the stand-in's density is lower than steel's.
	return o.piece(BearingPart, "Wheel bearing 6208", material{bearingSteel.name, 5400}, silver, ring)
}

func (o Options) bearing() *brep.Part {
	cage := o.piece(CagePart, "Cage ring", brass, gold, turned(plane.Rectangle(plane.Pt(28.5, 0), plane.Pt(31.5, 1))))
	ball := o.piece(BallPart, "Ball 12 mm", bearingSteel, silver, must(brep.Sphere(ballRadius)))
	inner := o.piece(InnerRingPart, "Inner ring", bearingSteel, grey, grooved(boreRadius))
	outer := o.piece(OuterRingPart, "Outer ring", bearingSteel, grey, grooved(outsideRadius))
	bearing := &brep.Part{
		Number: BallBearingPart, Name: "Ball bearing 6208", Description: "Deep groove, 40 x 80 x 18",
		Components: []brep.Component{
			{Name: "Inner ring", Part: inner, At: brep.At(0, 0, 0)},
			{Name: "Outer ring", Part: outer, At: brep.At(0, 0, 0)},
			{Name: "Lower cage ring", Part: cage, At: brep.At(0, 0, 2)},
			{Name: "Upper cage ring", Part: cage, At: brep.At(0, 0, 15)},
		},
	}
	for i, at := range circleOf(cmp.Or(o.Balls, 9), pitchRadius, 0) {
		bearing.Components = append(bearing.Components,
			brep.Component{Name: fmt.Sprint("Ball ", i+1), Part: ball, At: brep.At(at.X, at.Y, bearingWidth/2)})
	}
	return bearing
}

// grooved returns the ring whose back is at a radius, and whose other side has the balls' track.
func grooved(back float64) *brep.Solid {
	const shoulderGap, halfGroove = 3.6, 4.8 // with the ball's radius, a right triangle
	side := math.Copysign(1, back-pitchRadius)
	shoulder, middle := pitchRadius+side*shoulderGap, bearingWidth/2.0
	profile := polygon(back, 0, back, bearingWidth, shoulder, bearingWidth,
		shoulder, middle+halfGroove, shoulder, middle-halfGroove, shoulder, 0)
	track := plane.Curve{Origin: plane.Pt(pitchRadius, middle), Radius: -side * ballRadius}
	profile[3] = track.Between(profile[3].From, profile[3].To)
	corners := map[int]plane.Corner{0: plane.Round(1.1), 1: plane.Round(1.1)}
	return turned(must(profile.CutCorners(func(i int) plane.Corner { return corners[i] })))
}
