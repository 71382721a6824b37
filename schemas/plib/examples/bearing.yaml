# An implicit family: plain bearings made to size. Its billion combinations are never listed.
supplier: {code: example, name: Example Bearings}

classes:
  bearing:
    name: {en: Plain bearing, de: Gleitlager}
    properties:
      d: {name: Bore, unit: mm, range: {from: 5, to: 104.9, step: 0.1}}
      wall: {unit: mm, range: {from: 1, to: 10.99, step: 0.01}}
      width: {unit: mm, range: {from: 5, to: 104.9, step: 0.1}}
      outside: {name: Outer diameter, unit: mm, formula: d + 2 * wall}
      bevel: {name: Lead-in chamfer, unit: mm, formula: [{when: d < 20, is: wall / 5}, wall / 4]}
      load: {name: Radial load, role: context_dependent, unit: N, default: 1000, range: {from: 0, to: 500 kN}}
      pressure: {unit: MPa, formula: load / (d * width)}
      volume: {unit: mm3, formula: PI * ((d + wall) * wall * width - 2 * bevel**2 * (outside / 2 - bevel / 3))}
    guards:
      - width > 3 * bevel
    views:
      - {level: solid, program: solid}
      - {level: 2d, side: front, program: section}

programs:
  profile:
    steps:
      a: point(d / 2, 0)
      b: point(outside / 2, 0)
      c: point(outside / 2, width)
      e: point(d / 2, width)
      wall_section: polygon(a, b, c, e)
      bevelled: chamfer(wall_section, bevel, 2, 3)
  solid:
    steps:
      outline: profile()
      bearing: revolve(outline)
  section:
    steps:
      cut: profile()
      a: point(0, -bevel)
      b: point(0, width + bevel)
      axis: segment(a, b)
    keep: [cut, axis]
