block:
  z: {from: 0, to: 1.8 m, cells: 360}
zones:
  clay: {where: "z > 0.6 && z < 1.2"}
