object: screwdriver

prototypes:
  piece: # what the blade and the handle have in common
    attributes:
      length: real
      volume: real
      density: real
      weight: {formula: volume * density}

  blade:
    functions: [piece]
    strong:
      length_fits: 4.0 < length < 7.1
    weak:
      light: weight < 4.5

  handle:
    functions: [piece]

  screwdriver:
    parts: {blade: blade, handle: handle}
    attributes:
      weight: {formula: blade.weight + handle.weight, share: true}
    weak:
      balanced: handle.weight > blade.weight
      light: weight < 1.3
      short: blade.length + handle.length < 10.5
