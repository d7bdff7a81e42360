# The Borden pumping test (Nwankwor et al. 1992; Dey and Dhar 2022, TC9).
# The paper's run: --set fvSolution.preset=subsurfaceFlowFOAM --set controlDict.deltaT=1s --set controlDict.maxDeltaT=360s
endTime: 24 h
writeTimes: [1 h, 6 h]
# 7 m below the ground, at 5 m and 15 m from the well. The drawdown is 4.7 m - h.
probes: {r5: [3.5355339, 3.5355339, 2], r15: [10.6066017, 10.6066017, 2]}
lines: {radius: {from: [0.4, 0.4, 2], to: [35, 35, 2], points: 174}}
