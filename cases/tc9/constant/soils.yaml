# Borden sand (Akindunni and Gillham 1992).
default: {model: vanGenuchten, thetaR: 0.07, thetaS: 0.37, alpha: 1.9 1/m, n: 6.095, Ks: [5.7 m/d, 5.7 m/d, 3.6 m/d], Ss: 3.25e-4 1/m}
