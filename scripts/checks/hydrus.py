"""Writes HYDRUS-1D 4.08's input for a column, in cm and days, and reads its results."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .framework import Array, Table

# The position in T_LEVEL.OUT of each cumulative flow, and its sign.
COLUMNS = {"inflow": (8, -1), "drainage": (10, -1), "evaporation": (18, 1), "transpiration": (9, 1)}
ROOTS = """*** BLOCK G
Model cRootMax OmegaC
0 1
P0 P2H P2L P3 r2H r2L
-10 -200 -800 -8000 0.5 0.1
POptm
-25
"""


@dataclass(frozen=True)
class Numerics:
    """HYDRUS's usual settings. Steps are in days."""

    iterations: int = 10
    theta_tolerance: float = 0.001
    head_tolerance_cm: float = 1
    # Whether it interpolates in tables of the soil curves.
    tables: bool = True
    first_step: float = 0.001
    shortest_step: float = 1e-5
    longest_step: float = 5


USUAL = Numerics()
TIGHT = Numerics(iterations=20, tables=False, shortest_step=1e-9, longest_step=0.1)


def selector(soil: Sequence[float], days: float, numerics: Numerics, *, weather: bool, drains: bool) -> str:
    """`soil` is thetaR, thetaS, alpha, n and Ks in SI, and the air entry, which HYDRUS allows to be 0 or -2 cm.

    With `weather` the top is atmospheric and there are roots. Otherwise it keeps its head, as does a base
    that does not drain.
    """
    theta_r, theta_s, alpha, n, ks, air_entry = soil
    daily = "t" if weather else "f"
    # HYDRUS skips a line of headings before each line of values.
    return f"""Pcp_File_Version=4
*** BLOCK A
Heading
column
LUnit TUnit MUnit
cm
days
mmol
lWat lChem lTemp lSink lRoot lShort lWDep lScreen lVariabBC lEquil lInverse
t f f {daily} f t f f {daily} t f
lSnow lHP1 lMeteo lVapor lActRSU lFlux
f f f f f f f
NMat NLay CosAlpha
1 1 1
*** BLOCK B
MaxIt TolTh TolH
{numerics.iterations} {numerics.theta_tolerance} {numerics.head_tolerance_cm}
TopInf WLayer KodTop InitCond
{"t f -1 f" if weather else "f f 1 f"}
BotInf qGWLF FreeD SeepF KodBot DrainF hSeep
{"f f t f -1 f 0" if drains else "f f f f 1 f 0"}
hTab1 hTabN
{"1e-6 1e4" if numerics.tables else "0 0"}
Model Hysteresis
{3 if air_entry else 0} 0
thr ths Alfa n Ks l
{theta_r} {theta_s} {alpha / 100} {n} {ks * 8.64e6} 0.5
*** BLOCK C
dt dtMin dtMax DMul DMul2 ItMin ItMax MPL
{numerics.first_step} {numerics.shortest_step} {numerics.longest_step} 1.3 0.7 3 7 1
tInit tMax
0 {days}
lPrintD nPrintSteps tPrintInterval lEnter
{daily} 1000000 1 f
TPrint
{days}
{ROOTS if weather else ""}*** END
"""


def profile(nodes: Array, heads: Array) -> str:
    """`nodes` are elevations in m from the ground down, and `heads` their initial heads in m. Roots reach 0.5 m."""
    lines = ["Pcp_File_Version=4", "0", f"{len(nodes)} 0 0 1 x h Mat Lay Beta Axz Bxz Dxz"]
    for number, (z, h) in enumerate(zip(nodes, heads, strict=True), 1):
        lines.append(f"{number} {100 * z:.6f} {100 * h:g} 1 1 {max(1 + z / 0.5, 0):.6f} 1 1 1")
    return "\n".join([*lines, "0", ""])


def grass(soil: Sequence[float], nodes: Array, weather: Table, days: int, numerics: Numerics) -> dict[str, str]:
    """The text of each file for the column of cases/grass."""
    atmosphere = ["Pcp_File_Version=4", "*** BLOCK I", "MaxAL", str(days + 1), "DailyVar SinusVar lLay", "f f f f f"]
    atmosphere += ["hCritS", "0", "tAtm Prec rSoil rRoot hCritA rB hB ht"]
    # HYDRUS reads a day ahead.
    for day in range(days + 1):
        row = min(day, len(weather["rain"]) - 1)
        rates = " ".join(f"{weather[name][row] / 10:g}" for name in ("rain", "evaporation", "transpiration"))
        atmosphere.append(f"{day + 1} {rates} 15000 0 0 0")
    return {
        "SELECTOR.IN": selector(soil, days, numerics, weather=True, drains=True),
        "PROFILE.DAT": profile(nodes, np.full(len(nodes), -1.0)),
        "ATMOSPH.IN": "\n".join([*atmosphere, "end", ""]),
    }


def graded_nodes(cells: int, grading: float) -> Array:
    """The faces of the cells of cases/grass, the top one of which is `grading` times as thick as the bottom one."""
    depths = np.cumsum([0, *np.geomspace(grading, 1, cells)])
    nodes: Array = -2 * depths / depths[-1]
    return nodes


def read_flows(folder: Path) -> Table:
    """`day`, and the cumulative flows in mm, as far as HYDRUS got."""
    lines = (line.split() for line in (folder / "T_LEVEL.OUT").read_text().splitlines())
    rows = np.array([[0] * 19] + [words[:19] for words in lines if len(words) > 19 and words[0][0].isdigit()], float)
    return {"day": rows[:, 0], **{name: 10 * sign * rows[:, index] for name, (index, sign) in COLUMNS.items()}}
