# Recharge raises a mound on a water table (Vauclin et al. 1979; Dey and Dhar 2022, TC6).
# The paper's run: --set fvSolution.preset=subsurfaceFlowFOAM --set controlDict.deltaT=1s --set controlDict.maxDeltaT=360s
endTime: 8 h
writeInterval: 1 h
probes: {mid: [0, 0.5, 1.5]}
lines: {axis: {from: [0, 0.5, 0], to: [0, 0.5, 2], points: 81}}
waterTables: {centre: [0, 0.5], x1: [1, 0.5], x2: [2, 0.5]}
