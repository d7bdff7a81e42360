# Loam.
default: {model: vanGenuchten, thetaR: 0.078, thetaS: 0.43, alpha: 3.6 1/m, n: 1.56, Ks: 2.89e-6 m/s, Ss: 1e-5 1/m}
