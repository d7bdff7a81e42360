internalField: {waterTable: 1 m}
boundaryField:
  basin: {type: flux, inflow: 0.1 m/d}
