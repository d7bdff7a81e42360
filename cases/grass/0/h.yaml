internalField: -1 m
boundaryField:
  top:
    type: atmospheric
    rain: {table: constant/weather.csv, column: rain, unit: mm/d, timeUnit: d, interpolation: step}
    evaporation: {table: constant/weather.csv, column: evaporation, unit: mm/d, timeUnit: d, interpolation: step}
  bottom: {type: freeDrainage}
