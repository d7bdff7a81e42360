# Twenty days of weather on sand over clay over sand (Lehmann and Ackerer 1998; Dey and Dhar 2022, TC4).
# The paper's run: --set fvSolution.preset=subsurfaceFlowFOAM --set controlDict.deltaT=1s --set controlDict.maxDeltaT=20s
endTime: 20 d
writeInterval: 10 d
probes: {clay: [0.5, 0.5, 0.9]}
lines: {axis: {from: [0.5, 0.5, 0.0025], to: [0.5, 0.5, 1.7975], points: 360}}
