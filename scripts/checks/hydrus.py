"""Writes HYDRUS-1D 4.08's input for the column of cases/grass, in cm and days, and reads its results."""

from pathlib import Path

import numpy as np

from .framework import Array, Table

# The position in T_LEVEL.OUT of each cumulative flow, and its sign.
COLUMNS = {"drainage": (10, -1), "evaporation": (18, 1), "transpiration": (9, 1)}


def write_deck(folder: Path, soil: list[float], nodes: Array, weather: Table, days: int, tight: bool) -> None:
    """`soil` is thetaR, thetaS, alpha, n and Ks in SI, and the air entry, which HYDRUS allows to be 0 or -2 cm.
    `nodes` are elevations in m from the ground down.

    The numerics are HYDRUS's usual ones. `tight` turns its tables of the soil curves off, and allows shorter steps and
    more iterations.
    """
    theta_r, theta_s, alpha, n, ks, air_entry = soil
    # HYDRUS skips a line of headings before each line of values.
    selector = f"""Pcp_File_Version=4
*** BLOCK A
Heading
grass
LUnit TUnit MUnit
cm
days
mmol
lWat lChem lTemp lSink lRoot lShort lWDep lScreen lVariabBC lEquil lInverse
t f f t f t f f t t f
lSnow lHP1 lMeteo lVapor lActRSU lFlux
f f f f f f f
NMat NLay CosAlpha
1 1 1
*** BLOCK B
MaxIt TolTh TolH
{20 if tight else 10} 0.001 1
TopInf WLayer KodTop InitCond
t f -1 f
BotInf qGWLF FreeD SeepF KodBot DrainF hSeep
f f t f -1 f 0
hTab1 hTabN
{"0 0" if tight else "1e-6 1e4"}
Model Hysteresis
{3 if air_entry else 0} 0
thr ths Alfa n Ks l
{theta_r} {theta_s} {alpha / 100} {n} {ks * 8.64e6} 0.5
*** BLOCK C
dt dtMin dtMax DMul DMul2 ItMin ItMax MPL
0.001 {"1e-9 0.1" if tight else "1e-5 5"} 1.3 0.7 3 7 1
tInit tMax
0 {days}
lPrintD nPrintSteps tPrintInterval lEnter
t 1000000 1 f
TPrint
{days}
*** BLOCK G
Model cRootMax OmegaC
0 1
P0 P2H P2L P3 r2H r2L
-10 -200 -800 -8000 0.5 0.1
POptm
-25
*** END
"""
    profile = ["Pcp_File_Version=4", "0", f"{len(nodes)} 0 0 1 x h Mat Lay Beta Axz Bxz Dxz"]
    profile += [f"{k} {100 * z:.6f} -100 1 1 {max(1 + z / 0.5, 0):.6f} 1 1 1" for k, z in enumerate(nodes, 1)]
    atmosphere = ["Pcp_File_Version=4", "*** BLOCK I", "MaxAL", str(days + 1), "DailyVar SinusVar lLay", "f f f f f"]
    atmosphere += ["hCritS", "0", "tAtm Prec rSoil rRoot hCritA rB hB ht"]
    # HYDRUS reads a day ahead.
    for day in range(days + 1):
        rates = " ".join(f"{weather[name][day] / 10:g}" for name in ("rain", "evaporation", "transpiration"))
        atmosphere.append(f"{day + 1} {rates} 15000 0 0 0")
    (folder / "SELECTOR.IN").write_text(selector)
    (folder / "PROFILE.DAT").write_text("\n".join([*profile, "0", ""]))
    (folder / "ATMOSPH.IN").write_text("\n".join([*atmosphere, "end", ""]))


def read_flows(folder: Path) -> Table:
    """`day`, and the cumulative flows in mm, as far as HYDRUS got."""
    lines = (line.split() for line in (folder / "T_LEVEL.OUT").read_text().splitlines())
    rows = np.array([[0] * 19] + [words[:19] for words in lines if len(words) > 19 and words[0][0].isdigit()], float)
    return {"day": rows[:, 0], **{name: 10 * sign * rows[:, index] for name, (index, sign) in COLUMNS.items()}}
