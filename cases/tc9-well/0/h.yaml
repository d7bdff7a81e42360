internalField: {waterTable: 6.7 m}
boundaryField:
  well: {type: well, pumpingRate: 60 L/min, casingRadius: 7.5 cm, initialLevel: 6.7 m}
