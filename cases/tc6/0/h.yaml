internalField: {waterTable: 0.65 m}
boundaryField:
  source: {type: flux, inflow: 0.14791 m/h}
  left: {type: hydrostatic, waterTable: 0.65 m, above: closed}
  right: {type: hydrostatic, waterTable: 0.65 m, above: closed}
