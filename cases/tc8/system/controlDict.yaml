# Five years of rain on a sloping aquifer (Beegum et al. 2018; Dey and Dhar 2022, TC8).
# The paper's run: --set fvSolution.preset=subsurfaceFlowFOAM --set controlDict.deltaT=1h --set controlDict.maxDeltaT=1d
endTime: 1825 d
writeInterval: 365 d
waterTables: {x1000: [1000, 4000], centre: [2000, 4000], x3000: [3000, 4000]}
