block:
  z: {from: 0, to: 1 m, cells: 100}
