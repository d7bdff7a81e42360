loam: {texture: loam, Ks: 2.89e-6 m/s, Ss: 1e-5 1/m}
default: {texture: sand, Ss: 1e-5 1/m}
