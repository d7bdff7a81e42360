block:
  x: {from: 0, to: 4000 m, cells: 40}
  y: {from: 0, to: 8000 m, cells: 80}
  z:
    - {from: 0, to: 0.9 m, cells: 3}
    - {to: 15 m, cells: 56}
  warp: {z: "z + 4 - 0.001 * x"}  # the bed falls from z = 4 m to 0
