internalField: -500 m
boundaryField:
  inlet: {type: flux, inflow: 0.5 m/d}
