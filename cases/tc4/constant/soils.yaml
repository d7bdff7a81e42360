default: {model: vanGenuchten, thetaR: 0.029, thetaS: 0.366, alpha: 2.8 1/m, n: 2.239, Ks: 5.41 m/d, Ss: 1e-5 1/m}  # sand
clay: {model: vanGenuchten, thetaR: 0.106, thetaS: 0.469, alpha: 1.04 1/m, n: 1.395, Ks: 0.13 m/d, Ss: 1e-5 1/m}
