default: {model: vanGenuchten, thetaR: 0.08, thetaS: 0.45, alpha: 0.3333333333 1/m, n: 3, Ks: 5 m/h, Ss: 1e-3 1/m}
