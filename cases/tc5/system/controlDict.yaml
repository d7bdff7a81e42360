# Rain on a falling water table (Childs and Poulovassilis 1962; Dey and Dhar 2022, TC5).
# The paper's run: --set fvSolution.preset=subsurfaceFlowFOAM --set controlDict.deltaT=1s --set controlDict.maxDeltaT=20s
endTime: 31395 s  # the table reaches the bottom
writeInterval: 2 h
lines: {axis: {from: [0.5, 0.5, 0.0025], to: [0.5, 0.5, 1.4975], points: 300}}
waterTables: {column: [0.5, 0.5]}
