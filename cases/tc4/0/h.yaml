internalField: -1 m
boundaryField:
  # Rain and evaporation, read from a figure of Lehmann and Ackerer (1998).
  top: {type: flux, inflow: {table: constant/inflow.csv, unit: cm/d, timeUnit: d, interpolation: step}}
  bottom: {type: freeDrainage}
