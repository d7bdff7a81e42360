block:
  z: {from: 0, to: 10 m, cells: 1000}
