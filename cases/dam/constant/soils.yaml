# Fill that was laid in layers conducts best along them.
default: {texture: sandyLoam, Ks: [1 m/d, 1 m/d, 0.25 m/d], Ss: 1e-4 1/m}
