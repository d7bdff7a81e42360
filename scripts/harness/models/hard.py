"""The hard cases of `random_cases` as problems, with the refined meshes that their oracle needs."""

import re

from ..problem import Case, Problem, Request
from ..random_cases import FAMILIES

# A front that has not crossed the first cell is not resolved. Its volume is then known only to within this share of
# that cell's, which is about a quarter of the pores.
UNRESOLVED_SHARE = 0.1


def on_nearest_face(condition: Case, spacing: float) -> Case:
    """`z > level` with the level moved to the face that parts the same cells, so that finer ones fill that layer."""
    level = float(re.sub(r"^z > ", "", condition["where"]))
    return {"where": f"z > {spacing * int(level / spacing + 0.5)}"}


def hard(request: Request) -> Problem:
    files = FAMILIES[request.family](request.seed)
    mesh = files["mesh"]
    if request.family == "skewed":
        # Its layers and its inlet are stairs of whole cells, so a finer mesh would hold other ground.
        return Problem(files, skewed=True)
    block = mesh["block"]
    spacing = block["z"]["to"] / block["z"]["cells"]
    if request.refinement > 1:
        mesh["zones"] = {name: on_nearest_face(zone, spacing) for name, zone in mesh.get("zones", {}).items()}
        for axis in {"x", "z"} & block.keys():
            block[axis]["cells"] *= request.refinement
    if "x" in block:
        return Problem(
            files, skewed=True, refinements=(2, 4), unresolved_volume=UNRESOLVED_SHARE * spacing * block["z"]["to"]
        )
    return Problem(files, refinements=(2, 4, 8, 16), unresolved_volume=UNRESOLVED_SHARE * spacing)
