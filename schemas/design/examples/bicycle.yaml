# Top-down: the frame is worked out, and the transmission is only named so far.
object: bicycle

prototypes:
  holds_together: # a functional part, whose properties every tube inherits
    attributes:
      material: {type: string, values: [steel, aluminium, carbon], default: steel}
      weight: {unit: kg}
      length: {unit: m, min: 0, max: 0.5}
      angle: {unit: deg}

  top_tube:
    functions: [holds_together]
    attributes:
      angle: {unit: deg, default: 0}
    strong: {weight_range: 0.2 <= weight <= 0.25}

  seat_tube:
    functions: [holds_together]
    attributes:
      angle: {unit: deg, default: 55}
    strong: {weight_range: 0.25 <= weight <= 0.3}

  tube: {functions: [holds_together]}

  joint: # a link between two objects, a and b
    attributes:
      opening: {unit: deg, formula: ABS(a.angle - b.angle)}
    weak:
      acute: opening < 80
      weldable: a.material = b.material

  frame:
    parts:
      top: top_tube
      seat: seat_tube
      stay: {is: tube, count: 2}
    links:
      seat_joint: {is: joint, between: [seat, top]}
    attributes:
      weight: {unit: kg, formula: top.weight + seat.weight + SUM(stay.weight)}

  wheel:
    attributes:
      weight: {unit: kg}
      diameter: {unit: in, values: [26, 27.5, 29]}

  bicycle:
    parts:
      frame: frame
      wheel: {count: 2}
      transmission: transmission
    attributes:
      weight: {unit: kg, formula: frame.weight + SUM(wheel.weight) + transmission.weight}
    weak:
      same_wheels: wheel_1.diameter = wheel_2.diameter
      light: weight < 11

values:
  frame.top.weight: 220 g
  frame.seat.weight: 0.28
