"""Writes cases/grass/constant/weather.csv: ten years of made-up daily weather, of a temperate place.

Wet days follow a two-state Markov chain and their depths an exponential law, as in Richardson's generator.
"""

import math
import random
from pathlib import Path

SEED = 1931
DAYS = 3650
# The chance of rain after a wet day, and the share of the demand that falls on bare soil.
PERSISTENCE = 0.55
BARE = 0.25


def main() -> None:
    # Of Python's generator, only `random()` is promised to stay the same between versions.
    draw = random.Random(SEED).random
    rows = ["# Synthetic weather, not measurements; made by scripts/synthetic_weather.py. Rates are in mm/d."]
    rows.append("day,rain,evaporation,transpiration")
    wet = False
    for day in range(DAYS):
        summer = -math.cos(2 * math.pi * (day + 10) / 365)
        wet = draw() < (PERSISTENCE if wet else 0.22 - 0.08 * summer)
        rain = -(6.5 + 1.5 * summer) * math.log(1 - draw()) if wet else 0
        demand = (2.1 + 1.8 * summer) * (0.6 if wet else 1.1) * (0.75 + 0.5 * draw())
        rows.append(f"{day},{round(rain, 1):g},{BARE * demand:.2f},{(1 - BARE) * demand:.2f}")
    path = Path(__file__).resolve().parents[1] / "cases" / "grass" / "constant" / "weather.csv"
    path.write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    main()
