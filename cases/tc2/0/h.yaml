internalField: {waterTable: 0 m}
boundaryField:
  top: {type: flux, inflow: {expr: "t / 64", unit: m/h, timeUnit: h}}
  bottom: {type: pressureHead, value: 0 m}
