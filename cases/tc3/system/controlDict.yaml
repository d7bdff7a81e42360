# A saturated lysimeter drains (Abeele 1984; Dey and Dhar 2022, TC3).
# The paper's run: --set fvSolution.preset=subsurfaceFlowFOAM --set controlDict.deltaT=0.1s --set controlDict.maxDeltaT=1h
endTime: 100 d
writeTimes: [1 d, 4 d, 20 d]
probes: {mid: [0.5, 0.5, 3]}
lines: {axis: {from: [0.5, 0.5, 0], to: [0.5, 0.5, 6], points: 121}}
