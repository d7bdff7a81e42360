block:
  z: {from: 0, to: 6 m, cells: 600}
