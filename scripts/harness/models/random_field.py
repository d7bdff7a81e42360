"""A cube or a section of soil whose Ks is lognormal, under rain or a pond, draining freely.

In `ks` only Ks varies. In `miller` alpha goes with the root of Ks, as between similar soils (Miller and Miller 1956).
In `all`, n and thetaS vary too. It has a solution because rain that the soil cannot take runs off.
"""

import math
import random
from collections.abc import Sequence
from itertools import product

from ..meshing import parent_cells
from ..problem import YEAR, Case, Dice, Problem, Request, timing
from ..soils import written_out

SIDE = 2.0
# So many random waves make a field that is Gaussian as far as its cells can show.
WAVES = 48
# Fields are cut off at so many standard deviations, beyond which the cells would be no soil that anyone has measured.
CUTOFF = 3.0
# Cells are this much wider than they are high: 20 x 20 x 30 make 12,000.
FLATNESS = 1.5


def gaussian_field(rng: random.Random, counts: Sequence[int], lengths: Sequence[float]) -> list[float]:
    """A value of mean 0 and variance 1 for each cell, with a Gaussian covariance of the given correlation lengths."""
    values = [0.0] * math.prod(counts)
    for _ in range(WAVES):
        numbers, phase = [rng.gauss(0, math.sqrt(2) / length) for length in lengths], rng.uniform(0, 2 * math.pi)
        x, y, z = ([k * SIDE * (i + 0.5) / n for i in range(n)] for k, n in zip(numbers, counts, strict=True))
        values = [v + math.cos(c + b + a + phase) for v, (c, b, a) in zip(values, product(z, y, x), strict=True)]
    return [max(-CUTOFF, min(CUTOFF, value * math.sqrt(2 / WAVES))) for value in values]


def random_field(request: Request) -> Problem:
    dice = Dice(request)
    texture = dice.one_of(["loam", "sandyLoam", "siltLoam", "loamySand"])
    mean = written_out({"texture": texture})
    deviation, across = dice.between(3, 0.5, 3), dice.between(0.5, 0.3, 1)
    lengths = (across, across, across / dice.between(2.5, 1, 4))
    cube = request.long or dice.one_of([True, False])
    wide = max(2, round((request.cells / FLATNESS) ** (1 / 3 if cube else 1 / 2)))
    counts = (wide, wide if cube else 1, round(FLATNESS * wide))
    rain, initial = mean["Ks"] * dice.log_between(0.1, 0.01, 0.5), -dice.log_between(3, 1, 10)
    pond = dice.between(0.02, 0, 0.1)

    scale, other = (gaussian_field(dice.rng, counts, lengths) for _ in range(2))
    arrays = {"Ks": [mean["Ks"] * math.exp(deviation * value) for value in scale]}
    if not request.has("ks"):
        arrays["alpha"] = [mean["alpha"] * math.exp(deviation * value / 2) for value in scale]
    if request.has("all"):
        # The coarser soil has the steeper curve.
        arrays["n"] = [1 + (mean["n"] - 1) * math.exp(0.2 * a + 0.15 * b) for a, b in zip(scale, other, strict=True)]
        arrays["thetaS"] = [mean["thetaS"] + 0.03 * value for value in other]

    # A refined mesh cuts up the same cells, so that it holds the same ground.
    cuts = [request.refinement if count > 1 else 1 for count in counts]
    parents = parent_cells(counts, request.refinement)
    attachments = {
        f"constant/{name}.txt": "".join(f"{values[parent]:.5g}\n" for parent in parents)
        for name, values in arrays.items()
    }
    block = {axis: {"to": SIDE, "cells": count * cut} for axis, count, cut in zip("xyz", counts, cuts, strict=True)}
    ponded = request.has("pond")
    top: Case = {"type": "pressureHead", "value": pond} if ponded else {"type": "atmospheric", "rain": rain}
    # Enough water enters to fill about half of the pores.
    duration = float(f"{0.15 * SIDE / (mean['Ks'] if ponded else rain):.2g}")
    files = {
        "mesh": {"block": block, "fields": {name: f"constant/{name}.txt" for name in arrays}},
        "soils": {"default": {"texture": texture, **{name: {"field": name} for name in arrays}}},
        "h": {"internalField": initial, "boundaryField": {"top": top, "bottom": {"type": "freeDrainage"}}},
        "controlDict": timing(request, duration),
    }
    starts = {"dry": -10.0, "wet": 0.0}
    return Problem(files, attachments, starts=starts, settling_time=1e3 * YEAR, refinements=(2, 1) if cube else (2, 4))
