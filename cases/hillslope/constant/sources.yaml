pasture: {type: rootUptake, transpiration: 3 mm/d, rootDepth: 0.6 m, rootDensity: linear}
