# Crushed Bandelier tuff.
default: {model: vanGenuchten, thetaR: 0, thetaS: 0.33, alpha: 1.43 1/m, n: 1.506, Ks: 0.25 m/d}
