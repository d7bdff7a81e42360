"""An earth dam 20 m high, with a clay core and a gravel blanket that drains to its toe.

It has a solution because water enters only under a held head, and the downstream side is a seepage face.
"""

from ..meshing import MESH_FILE, Point, off_the_sides, section, slab_size
from ..problem import DAY, YEAR, Case, Dice, Problem, Request, timing

HEIGHT, CREST = 20.0, 11.0
# The level of an empty reservoir, in m.
EMPTY = 1.0


def dam(request: Request) -> Problem:
    dice = Dice(request)
    upstream, downstream = HEIGHT * dice.between(2.35, 2, 3), HEIGHT * dice.between(2.1, 1.8, 2.5)
    middle, toe = upstream + CREST / 2, upstream + CREST + downstream
    # Half of the core's width at its foot and at its top, and the thickness of the blanket.
    foot, top, blanket = dice.between(7, 5, 9), dice.between(2, 1.5, 3), dice.between(1.6, 1.2, 2.5)
    core_top: list[Point] = [(middle + top, HEIGHT), (middle - top, HEIGHT)]
    heel = (middle + foot - (foot - top) * blanket / HEIGHT, blanket)
    outlet = (toe - downstream * blanket / HEIGHT, blanket)
    zones: dict[str, list[Point]] = {
        "upstream": [(0, 0), (middle - foot, 0), core_top[1], (upstream, HEIGHT)],
        "core": [(middle - foot, 0), (middle + foot, 0), heel, *core_top],
        "drain": [(middle + foot, 0), (toe, 0), outlet, heel],
        "downstream": [heel, outlet, (upstream + CREST, HEIGHT), core_top[0]],
    }
    size, width = slab_size(HEIGHT * (toe + CREST) / 2, request.cells, request.has("tetrahedra"))
    sloping = f"{off_the_sides(width)} && z > 1e-6 && z < {HEIGHT} - 1e-6"
    patches = {
        "reservoir": {"where": f"{sloping} && x < {middle}"},
        "toe": {"where": f"{sloping} && z < {blanket}"},
        "slope": {"where": sloping},
    }

    storage = dice.one_of([1e-4, 1e-5, 0.0])
    texture, conductivity = dice.one_of(["sandyLoam", "loamySand", "sand", "loam"]), dice.log_between(1e-5, 2e-6, 1e-4)
    shell = {"texture": texture, "Ks": conductivity, "Ss": storage}
    core = dice.one_of(["clay", "siltyClay", "siltyClayLoam", "clayLoam"])
    gravel = {"thetaR": 0.01, "thetaS": 0.33, "alpha": dice.between(35, 20, 50), "n": dice.between(3, 2.5, 4)}
    soils = {
        "upstream": shell,
        "core": {"texture": core, "Ks": dice.log_between(1e-8, 3e-9, 1e-7), "Ss": storage},
        "drain": {**gravel, "Ks": dice.log_between(1e-3, 3e-4, 3e-3), "Ss": storage / 10},
        "downstream": shell,
    }

    full, days = dice.between(18, 12, 19), dice.between(30, 5, 60)
    duration = YEAR if request.long else 2 * days * DAY
    level: float | Case = full
    initial: Case = {"waterTable": EMPTY}
    if request.has("filling"):
        level = {"table": [[0, EMPTY], [days * DAY, full], [duration, full]]}
    elif request.has("drawdown"):
        level = {"table": [[0, full], [days * DAY / 3, 2 * EMPTY], [duration, 2 * EMPTY]]}
        # The water table of a full reservoir, which loses nearly all its head across the core.
        fall = f"({middle + foot} - x) / {2 * foot}"
        initial = {"waterTable": {"expr": f"{full} * max(0, min(1, {fall}))"}}
    boundaries = {
        "reservoir": {"type": "hydrostatic", "waterTable": level, "above": "seepage"},
        "toe": {"type": "seepageFace"},
        "slope": {"type": "seepageFace"},
    }
    files = {
        "mesh": {"file": MESH_FILE, "patches": patches},
        "soils": soils,
        "h": {"internalField": initial, "boundaryField": boundaries},
        "controlDict": timing(request, duration),
    }
    return Problem(
        files,
        {MESH_FILE: section(zones, size / request.refinement, width)},
        skewed=True,
        starts={"dry": {"waterTable": 0.0}, "wet": {"waterTable": HEIGHT}},
        settling_time=1e4 * YEAR,
        refinements=(2, 1) if width else (2, 4),
    )
