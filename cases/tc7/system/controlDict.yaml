# A water table perches on clay in very dry ground (Kirkland et al. 1992; Dey and Dhar 2022, TC7).
# The paper's run: --set fvSolution.preset=subsurfaceFlowFOAM --set controlDict.deltaT=0.01s --set controlDict.maxDeltaT=20s
endTime: 24 h
writeInterval: 6 h
probes: {sand: [2.5, 0.5, 2.5]}
lines: {axis: {from: [2.5, 0.5, 0], to: [2.5, 0.5, 3], points: 301}}
waterTables: {centre: [2.5, 0.5]}
