block:
  x: {from: 0, to: 20 m, cells: 64}
  y: {from: 0, to: 20 m, cells: 64}
  z: {from: 0, to: 5 m, cells: 50}
patches:
  basin: {from: top, where: "x < 5 && y < 5"}
zones:
  loam: {where: "z > 3"}
