# The ground is at z = 0. Cells shrink from 5 cm to 5 mm towards it, where evaporation makes the steepest gradients.
block:
  z: {from: -2 m, to: 0, cells: 100, grading: 0.1}
