# The paper has seven runs. Rain of 0.0265, 0.06 or 0.1 m/h:
#   --set h.boundaryField.top.inflow=0.1m/h
# and those, or 0.2 m/h, on a table that falls twice as fast:
#   --set h.boundaryField.bottom.velocity=-0.344m/h --set controlDict.endTime=15698s
internalField: {waterTable: 1.5 m}
boundaryField:
  top: {type: flux, inflow: 0.06 m/h}
  bottom: {type: movingWaterTable, waterTable: 1.5 m, velocity: -0.172 m/h}
