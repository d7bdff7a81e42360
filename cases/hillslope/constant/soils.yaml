topsoil: {texture: sandyLoam, Ss: 1e-4 1/m}
subsoil: {texture: loam, Ks: [60 cm/d, 60 cm/d, 25 cm/d], Ss: 1e-4 1/m}
saprolite: {texture: siltLoam, Ss: 1e-4 1/m}
