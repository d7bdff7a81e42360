default: {model: vanGenuchten, thetaR: 0.1, thetaS: 0.45, alpha: 1.65 1/m, n: 2, Ks: 50 m/d}
