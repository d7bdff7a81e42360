block:
  z: {from: 0, to: 1.5 m, cells: 300}
