"""Small measures and pieces of cases that many checks use."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harness.solver import Run

from .framework import Array

HOUR = 3600.0
DAY = 86400.0
# The largest balance error that the default numerics may have, in percent.
DEFAULT_BALANCE = 1e-6


def largest(values: ArrayLike) -> float:
    return float(np.max(np.abs(values)))


def rms(values: ArrayLike) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def balance(run: Run) -> float:
    return float(run.summary["massBalanceErrorPercent"])


def order(sizes: Sequence[float], errors: Sequence[float]) -> float:
    """The slope of the error against the size, in logarithms, by least squares."""
    return float(np.polyfit(np.log(sizes), np.log(errors), 1)[0])


def crossings(places: Array, values: Array, level: float) -> Array:
    """The places where the straight lines between the values cross the level."""
    before = np.flatnonzero((values[:-1] < level) != (values[1:] < level))
    share = (level - values[before]) / (values[before + 1] - values[before])
    return np.asarray(places[before] + share * (places[before + 1] - places[before]))


def axis(length: float, cells: int, start: float = 0) -> dict[str, float]:
    return {"from": start, "to": start + length, "cells": cells}


def held(value: object, kind: str = "pressureHead") -> dict[str, Any]:
    return {"type": kind, "value": value}


def column(height: float, cells: int, soil: object, initial: object, ends: object, **control: object) -> dict[str, Any]:
    """The files of a column of one soil, with the line `axis` through its cells' centres."""
    half = height / cells / 2
    line = {"from": [0.5, 0.5, half], "to": [0.5, 0.5, height - half], "points": cells}
    return {
        "mesh": {"block": {"z": axis(height, cells)}},
        "soils": {"default": soil},
        "h": {"internalField": initial, "boundaryField": ends},
        "controlDict": {"lines": {"axis": line}, **control},
    }
