# Sand, as fitted by Lai and Ogden (2015).
default: {model: vanGenuchten, thetaR: 0.02, thetaS: 0.381, alpha: 2.5 1/m, n: 9, Ks: 17.52 m/d}
