# An explicit family: each row of the table is one part.
supplier: {code: example, name: Example Fasteners}

classes:
  washer:
    name: {en: Plain washer, de: Scheibe}
    properties:
      d: {name: Nominal diameter, role: identifying, unit: mm}
      bore: {unit: mm}
      outside: {name: Outer diameter, unit: mm}
      t: {name: Thickness, unit: mm}
      finish: {type: string, optional: true}
      density: {unit: g/cm3, default: 7.85, displayable: false}
      volume: {unit: mm3, formula: PI / 4 * (outside**2 - bore**2) * t}
      mass: {unit: g, formula: volume * density}
    tables:
      - {key: d, file: washer.csv}
    views:
      - {level: solid, program: solid}
      - {level: 2d, side: [top, bottom], program: face}

programs:
  face:
    steps:
      centre: point(0, 0)
      rim: circle(centre, outside / 2)
      hole: circle(centre, bore / 2)
    keep: [rim, hole]
  solid:
    steps:
      centre: point(0, 0)
      rim: circle(centre, outside / 2)
      hole: circle(centre, bore / 2)
      washer: extrude(rim, t, hole)
