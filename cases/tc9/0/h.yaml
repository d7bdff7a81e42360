internalField: {waterTable: 6.7 m}
boundaryField:
  well:
    type: moenchWell
    pumpingRate: 60 L/min
    waterTable: 6.7 m
    aquiferBase: 0 m
    screenTop: 4 m
    screenBottom: 0 m
    wellRadius: 7.5 cm
    boundaryRadius: 0.5 m
    Kr: 5.7 m/d
    Kz: 3.6 m/d
    Ss: 3.25e-4 1/m
    Sy: 0.3
