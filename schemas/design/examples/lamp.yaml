# Bottom-up: a desk lamp from parts that exist. Try another stem on a branch, and compare the two.
object: lamp

prototypes:
  base:
    attributes:
      weight: {unit: kg}
      diameter: {unit: mm}
  stem:
    attributes:
      kind: {type: string, values: [flexible, jointed]}
      weight: {unit: kg}
      reach: {unit: mm, min: 100, max: 600}
  shade:
    attributes:
      weight: {unit: kg}
      rated_power: {unit: W}
  bulb:
    attributes:
      power: {unit: W, values: [25, 40, 60]}
  fitting:
    strong: {stays_cool: a.power <= b.rated_power}

  lamp:
    parts: {base: base, stem: stem, shade: shade, bulb: bulb}
    links:
      fitting: {between: [bulb, shade]}
    attributes:
      weight: {unit: kg, formula: base.weight + stem.weight + shade.weight}
      overhang: {unit: mm, formula: (shade.weight + stem.weight / 2) * stem.reach / weight}
    weak:
      stands: overhang < base.diameter / 2
      portable: weight < 2.5

values:
  base.weight: 1.4
  base.diameter: 180
  stem.kind: flexible
  stem.weight: 0.3
  stem.reach: 350
  shade.weight: 0.25
  shade.rated_power: 60
  bulb.power: 40
