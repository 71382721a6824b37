package sample

import "github.com/stepmesh/stepmesh/schemas/geometry/brep"

// Cart is an assembly of blocks, small enough for a test to work out by hand and to change before it is written.
//
//	CART        7 kg
//	  DECK      100 x 40 x 5, at z = 20
//	  2 AXLE    2 kg, at x = 10 and x = 80
//	    ROD     4 x 40 x 4
//	    2 WHEEL 12 x 3 x 12, at y = -3 and y = 40
type Cart struct{ Root, Deck, Axle, Rod, Wheel *brep.Part }

// NewCart returns the first version of the cart.
func NewCart() Cart {
	var c Cart
	c.Deck = &brep.Part{Number: "DECK", Name: "Deck", Solids: Block(100, 40, 5), Color: &brep.Color{B: 1}, Material: "Oak", Mass: 3}
	c.Rod = &brep.Part{Number: "ROD", Name: "Rod", Solids: Block(4, 40, 4), Material: "Steel", Mass: 1}
	c.Wheel = &brep.Part{
		Number: "WHEEL", Name: "Wheel", Description: "Cast in one piece",
		Solids: Block(12, 3, 12), Color: &brep.Color{R: 1}, Material: "Rubber", Mass: 0.5,
	}
	c.Axle = &brep.Part{Number: "AXLE", Name: "Axle", Mass: 2, Components: []brep.Component{
		{Name: "Rod", Part: c.Rod, At: brep.At(4, 0, 4)},
		{Name: "Left wheel", Part: c.Wheel, At: brep.At(0, -3, 0)},
		{Name: "Right wheel", Part: c.Wheel, At: brep.At(0, 40, 0)},
	}}
	c.Root = &brep.Part{Number: "CART", Name: "Cart", Mass: 7, Components: []brep.Component{
		{Name: "Deck", Part: c.Deck, At: brep.At(0, 0, 20)},
		{Name: "Front axle", Part: c.Axle, At: brep.At(10, 0, 0)},
		{Name: "Rear axle", Part: c.Axle, At: brep.At(80, 0, 0)},
	}}
	return c
}

// Block returns the solids of a part that is one block, with a corner at its origin.
func Block(x, y, z float64) []*brep.Solid { return []*brep.Solid{must(brep.Block(x, y, z))} }
