"""Made-up daily weather of a wet temperate place, with storms."""

import math
import random

# The chance of rain after a wet day and after a dry one, and the mean depth of a wet day in mm.
AFTER_WET, AFTER_DRY, MEAN_DEPTH = 0.6, 0.25, 6.0
# A storm of 30 to 90 mm comes about once in so many days, so that a run of a few weeks has one or two.
STORM_DAYS = 25


def daily_weather(rng: random.Random, days: int) -> tuple[list[float], list[float]]:
    """The rain and the potential evapotranspiration of each day in mm, from a random day of the year on."""
    first, wet = rng.randrange(365), False
    rain, demand = [], []
    for day in range(first, first + days):
        wet = rng.random() < (AFTER_WET if wet else AFTER_DRY)
        depth = rng.expovariate(1 / MEAN_DEPTH) if wet else 0.0
        rain.append(round(rng.uniform(30, 90) if rng.random() < 1 / STORM_DAYS else depth, 1))
        summer = -math.cos(2 * math.pi * day / 365)
        demand.append(round((2.1 + 1.8 * summer) * (0.6 if wet else 1.1) * rng.uniform(0.75, 1.25), 2))
    return rain, demand
