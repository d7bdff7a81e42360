"""The soils that the generators draw on, and their conductivity, computed without the solver."""

import math
from collections.abc import Callable
from typing import Any

Soil = dict[str, Any]

CM_PER_DAY = 0.01 / 86400
# Carsel and Parrish (1988): thetaR, thetaS, alpha in 1/m, n, and Ks in cm/d.
TEXTURES = {
    "sand": (0.045, 0.43, 14.5, 2.68, 712.8),
    "loamySand": (0.057, 0.41, 12.4, 2.28, 350.2),
    "sandyLoam": (0.065, 0.41, 7.5, 1.89, 106.1),
    "loam": (0.078, 0.43, 3.6, 1.56, 24.96),
    "silt": (0.034, 0.46, 1.6, 1.37, 6.0),
    "siltLoam": (0.067, 0.45, 2.0, 1.41, 10.8),
    "sandyClayLoam": (0.1, 0.39, 5.9, 1.48, 31.44),
    "clayLoam": (0.095, 0.41, 1.9, 1.31, 6.24),
    "siltyClayLoam": (0.089, 0.43, 1.0, 1.23, 1.68),
    "sandyClay": (0.1, 0.38, 2.7, 1.23, 2.88),
    "siltyClay": (0.07, 0.36, 0.5, 1.09, 0.48),
    "clay": (0.068, 0.38, 0.8, 1.09, 4.8),
}


def written_out(soil: Soil) -> Soil:
    """The soil with the numbers of its texture, if it names one, in SI."""
    if "texture" not in soil:
        return soil
    residual, saturated, alpha, n, conductivity = TEXTURES[soil["texture"]]
    own = {key: value for key, value in soil.items() if key != "texture"}
    return {"thetaR": residual, "thetaS": saturated, "alpha": alpha, "n": n, "Ks": conductivity * CM_PER_DAY, **own}


def brooks_corey(texture: str) -> Soil:
    """The Brooks-Corey soil that a texture's curve approaches as it dries, with half that curve's air entry."""
    soil = written_out({"texture": texture})
    shape = {"airEntry": round(-0.5 / soil.pop("alpha"), 3), "lambda": round(soil.pop("n") - 1, 3)}
    return {"model": "brooksCorey", **soil, **shape}


def mualem(x: float, n: float) -> float:
    """Van Genuchten and Mualem's kr at x = -alpha h, in a form that keeps its digits at both ends."""
    if x <= 0:
        return 1.0
    m, log_u = 1 - 1 / n, n * math.log(x)
    if log_u > 0:
        shared = math.log1p(math.exp(-log_u))
        return math.exp(-0.5 * m * (log_u + shared)) * math.expm1(-m * shared) ** 2
    shared = math.log1p(math.exp(log_u))
    return math.exp(-0.5 * m * shared) * math.expm1(-m * (shared - log_u)) ** 2


def conductivity(soil: Soil) -> Callable[[float], float]:
    """K(h) of a van Genuchten, Brooks-Corey or exponential soil with the default exponents."""
    soil = written_out(soil)
    saturated: float = soil["Ks"]
    entry: float = soil.get("airEntry", 0.0)
    match soil.get("model", "vanGenuchten"):
        case "vanGenuchten":
            alpha, n = soil["alpha"], soil["n"]
            scale = saturated / mualem(-alpha * entry, n)
            return lambda h: saturated if h >= entry else scale * mualem(-alpha * h, n)
        case "brooksCorey":
            exponent = 2 + 3 * soil["lambda"]
            return lambda h: saturated if h >= entry else saturated * math.pow(entry / h, exponent)
        case "exponential":
            alpha = soil["alpha"]
            return lambda h: saturated * math.exp(alpha * min(h, 0.0))
    raise ValueError(f"no conductivity is known for the model {soil['model']}")


def tabulated(texture: str, entry: float) -> Soil:
    """A texture as a laboratory would report it: saturated down to the head `entry`, and measured at a few suctions."""
    soil = written_out({"texture": texture})
    heads = [0, entry, *(h for h in (-0.1, -0.3, -0.6, -1, -3.3, -10, -50, -150) if h < 1.5 * entry)]
    curve = conductivity({**soil, "airEntry": entry})

    def retention(h: float) -> float:
        return math.pow(1 + math.pow(-soil["alpha"] * min(h, entry), soil["n"]), 1 / soil["n"] - 1)

    pores = (soil["thetaS"] - soil["thetaR"]) / retention(entry)
    thetas = [round(soil["thetaR"] + pores * retention(h), 4) for h in heads]
    return {"model": "table", "h": heads, "theta": thetas, "K": [float(f"{curve(h):.3g}") for h in heads]}
