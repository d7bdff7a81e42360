# Ever heavier rain above a water table (Paniconi et al. 1991; Dey and Dhar 2022, TC2).
# The paper's run: --set fvSolution.preset=subsurfaceFlowFOAM --set controlDict.deltaT=1s --set controlDict.maxDeltaT=20s
endTime: 32 h
writeTimes: [1 h, 2 h, 4 h, 10 h]
probes: {mid: [0.5, 0.5, 5]}
lines: {axis: {from: [0.5, 0.5, 0], to: [0.5, 0.5, 10], points: 101}}
