# The whole slab, with its axis of symmetry at x = 0.
block:
  x: {from: -3 m, to: 3 m, cells: 60}
  z: {from: 0, to: 2 m, cells: 40}
patches:
  source: {from: top, where: "abs(x) < 0.5"}
