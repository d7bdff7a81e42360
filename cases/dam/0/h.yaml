internalField: {waterTable: 1 m}
boundaryField:
  # The reservoir fills in 30 days.
  left: {type: hydrostatic, waterTable: {table: [[0, 1], [30, 10], [365, 10]], timeUnit: d}, above: seepage}
  # Above the tailwater, water leaves wherever the slope is saturated.
  right: {type: hydrostatic, waterTable: 1 m, above: seepage}
