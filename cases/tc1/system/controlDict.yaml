# Ponded infiltration into a loam column (Dey and Dhar 2022, TC1).
# The paper's run: --set fvSolution.preset=subsurfaceFlowFOAM --set controlDict.deltaT=1s --set controlDict.maxDeltaT=1h
endTime: 24 h
writeTimes: [1 h, 4 h, 8 h, 16 h]
probes: {mid: [0.5, 0.5, 0.5]}
lines: {axis: {from: [0.5, 0.5, 0.005], to: [0.5, 0.5, 0.995], points: 100}}
