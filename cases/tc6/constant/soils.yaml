# Fine river sand.
default: {model: vanGenuchten, thetaR: 0.01, thetaS: 0.3, alpha: 3.3 1/m, n: 4.1, Ks: 8.4 m/d}
