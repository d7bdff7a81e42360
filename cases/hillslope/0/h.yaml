# The water table rises from the river, and lies just under the floor of the hollow.
internalField: {waterTable: {expr: "3.6 + 0.11 * y"}}
boundaryField:
  ground:
    type: atmospheric
    # A made-up storm of 150 mm, and a shower a week later.
    rain: {table: [[0, 0], [2, 50], [5, 0], [12, 20], [13, 0], [20, 0]], unit: mm/d, timeUnit: d, interpolation: step}
    evaporation: 1 mm/d
    maxPonding: 5 mm
  bank: {type: hydrostatic, waterTable: 3.5 m, above: seepage}
  river: {type: leakage, totalHead: 3.5 m, conductance: 0.5 1/d}
