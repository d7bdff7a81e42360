# Rings around the well, from its screen outward. Cells are finest at the screen's top and at the water table.
plane: axisymmetric
block:
  x: {from: 7.5 cm, to: 150 m, cells: 50, grading: 1700}
  z:
    - {to: 4 m, cells: 14, grading: 0.1}
    - {to: 5 m, cells: 7, grading: 4}
    - {to: 7.5 m, cells: 25}
    - {to: 9 m, cells: 5, grading: 3}
patches:
  well: {from: left, where: "z < 4"}
