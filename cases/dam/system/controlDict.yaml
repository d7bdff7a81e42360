# A reservoir fills behind an earth dam, and a seepage face forms on the far slope.
# For the final state alone: --set controlDict.steady=true --set h.boundaryField.left.waterTable=10m
endTime: 1 yr
writeTimes: [10 d, 30 d, 60 d, 120 d]
waterTables: {crest: [0, 0.5], slope: [12, 0.5]}
lines: {base: {from: [-25, 0.5, 0.2], to: [25, 0.5, 0.2], points: 101}}
