# The stress function is the default one, of pasture.
grass:
  type: rootUptake
  transpiration: {table: constant/weather.csv, column: transpiration, unit: mm/d, timeUnit: d, interpolation: step}
  rootDepth: 0.5 m
  rootDensity: linear
