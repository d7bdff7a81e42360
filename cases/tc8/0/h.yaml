# The water table stands 7 m above the bed on the left, and 0.9 m on the right.
# For a start that is nowhere drier than the sides:
#   --set 'h.internalField={expr: "max(11 - 10.1 * x / 4000 - z, -1.25)"}'
internalField: {waterTable: {expr: "11 - 10.1 * x / 4000"}}
boundaryField:
  left: {type: hydrostatic, waterTable: 11 m, above: -1.25 m}
  right: {type: hydrostatic, waterTable: 0.9 m, above: -1.25 m}
  # Monthly rain from Beegum et al. (2018).
  top: {type: flux, inflow: {table: constant/rain.csv, unit: mm/h, timeUnit: d, interpolation: step, repeat: 365 d}}
