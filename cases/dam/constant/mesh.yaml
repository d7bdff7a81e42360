# A section 12 m high, 52 m wide at its base and 4 m at its crest: a rectangle whose sides are drawn in.
block:
  x: {from: -26 m, to: 26 m, cells: 52}
  z: {to: 12 m, cells: 36}
  warp: {x: "x * (1 - z / 13)"}
