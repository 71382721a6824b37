# A family of hexagon-head screws. The head stands on Z = 0, and the shank hangs below it.
supplier: {code: example, name: Example Fasteners}

classes:
  fastener:
    name: {en: Fastener, de: Verbindungselement, fr: Élément de fixation}
  screw:
    is_a: fastener
    name: {en: Hexagon head screw, de: Sechskantschraube, fr: Vis à tête hexagonale}
    properties:
      d: {name: Diameter, unit: mm, values: [3, 5, 7]}
      l: {name: Length of the shank, unit: mm}
      h: {name: Height of the head, unit: mm, formula: d / 2}
      s: {name: Width across flats, unit: mm, formula: 1.6 * d}
      volume: {unit: mm3, formula: SQRT(3) / 2 * s**2 * h + PI * d**2 / 4 * l}
      price: {unit: EUR}
    tables:
      - key: d
        columns: [d, l, price]
        rows:
          - [3, 12, 0.0413]
          - [5, 20, 0.0729]
          - [7, 30, 0.1187]
    views:
      - {level: solid, program: solid}
      - {level: 2d, side: [front, rear], program: across_corners}
      - {level: 2d, side: [left, right], program: across_flats}
      - {level: 2d, side: top, program: hexagon}
      - {level: 2d, side: bottom, program: underside}

programs:
  hexagon:
    steps:
      outline: regular_polygon(6, s / 2)
  underside:
    steps:
      head: hexagon()
      centre: point(0, 0)
      shank: circle(centre, d / 2)
    keep: [head, shank]
  solid:
    steps:
      outline: hexagon()
      centre: point(0, 0)
      section: circle(centre, d / 2)
      head: extrude(outline, h)
      screw: boss(head, section, 0, -l)
  box:
    parameters: [half_width, bottom, top]
    steps:
      low: point(-half_width, bottom)
      high: point(half_width, top)
      box: rectangle(low, high)
  across_corners:
    steps:
      outline: hexagon()
      head: box(outline.width / 2, 0, h)
      facet: box(outline.width / 4, 0, h)
      shank: box(d / 2, -l, 0)
    keep: [head, facet, shank]
  across_flats:
    steps:
      head: box(s / 2, 0, h)
      foot: point(0, 0)
      crown: point(0, h)
      edge: segment(foot, crown)
      shank: box(d / 2, -l, 0)
    keep: [head, edge, shank]
