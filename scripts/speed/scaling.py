"""How the cost grows with the mesh and with the variety of soils, and falls with threads and ranks."""

from checks.framework import markdown_table, show
from harness import solver
from harness.families import FAMILIES

from . import models, race
from .against_parflow import BOX, CELLS, corner, gap_mm
from .models import EVERY_CELL, Model, iteration_ns, linear_per_nonlinear
from .sheet import Options
from .timing import ours

LARGE_BOX = (140, 140, 105)
# The days after which the large runs end, unless `--whole` is given.
CATCHMENT_DAYS, DAM_DAYS = 5, 10
# The cells of the generated models that run in parallel, and the days of the dam, which then runs four times.
PARALLEL_CELLS, PARALLEL_DAM_DAYS = 60000, 3
# More ranks than cores show only the iterations, the memory and the answer.
MANY_RANKS = (4, 16)


def at_two_sizes(options: Options, family: str, variant: str, days: float) -> list[Model]:
    cells = FAMILIES[family].full_cells or 0
    return [models.generated(options, family, variant, factor * cells, days) for factor in (1, 10)]


def size(options: Options) -> str:
    """Hexahedra, prisms and tetrahedra at one and ten times the size."""
    boxes = [models.box(cells) for cells in (CELLS, LARGE_BOX)]
    prisms = at_two_sizes(options, "catchment", "transient-prisms", CATCHMENT_DAYS)
    dams = at_two_sizes(options, "dam", "filling-tetrahedra", DAM_DAYS)
    if not options.whole:
        dams.append(models.generated(options, "dam", "filling-tetrahedra", FAMILIES["dam"].full_cells or 0))
    lines: list[list[object]] = []
    for model in [*boxes, *prisms, *dams]:
        run, cost = ours(model.case, options.folder / "size", model.settings)
        summary = run.summary
        cells, setup = summary["cells"], summary["phaseSeconds"]["setup"]
        sizes = [cells, cost.cpu_seconds, 1e6 * setup / cells, round(cost.peak_bytes / cells)]
        lines.append(
            [model.name, *sizes, summary["nonlinearIterations"], iteration_ns(run, cost), linear_per_nonlinear(run)]
        )
    header = ["model", "cells", "CPU, s", "set-up, µs a cell", "peak bytes a cell", "iterations"]
    return markdown_table([*header, "ns a cell and iteration", "linear iterations for each"], lines)


def soils(options: Options) -> str:
    """The random field, whose cells share fewer and fewer parameters."""
    fields = {
        varying: models.generated(options, "random", f"transient-{word}-rain", FAMILIES["random"].full_cells or 0).case
        for word, varying in (("ks", "Ks"), ("miller", "Ks and alpha"), ("all", "Ks, alpha, n and thetaS"))
    }
    one_soil = {"soils.default": {"texture": "loam"}, "mesh.fields": "null"}
    runs = [Model("nothing", fields["Ks"], one_soil), *(Model(varying, case) for varying, case in fields.items())]
    lines: list[list[object]] = [[model.name] for model in runs]
    worst = []
    for numerics in ({}, EVERY_CELL):
        costs = [iteration_ns(*ours(each.case, options.folder / "soils", each.settings | numerics)) for each in runs]
        for line, cost in zip(lines, costs, strict=True):
            line += [cost, cost / costs[0]]
        worst.append(show(max(costs) / costs[0]))
    header = ["what varies by cell", "ns a cell and iteration", "times one soil", "with no cell at rest, ns", "times"]
    return (
        f"{markdown_table(header, lines)}\n\nAn iteration costs at most **{worst[0]} times** what it does with one "
        f"soil, and {worst[1]} times with no cell at rest."
    )


def threads(options: Options) -> str:
    """Two threads of the plain build against one, and two ranks of the MPI build against one."""
    large = [
        models.box(CELLS),
        models.generated(options, "catchment", "transient-prisms", PARALLEL_CELLS, CATCHMENT_DAYS),
        models.generated(options, "dam", "filling-tetrahedra", PARALLEL_CELLS, PARALLEL_DAM_DAYS),
    ]
    output, lines = options.folder / "threads", []
    gains: dict[str, list[float]] = {"threads": [], "ranks": []}
    for model in large:
        line: list[object] = []
        for kind, found in gains.items():
            mpi = kind == "ranks"
            if not mpi and not solver.has_threads(solver.executable()):
                line += ["no threads in this build", ""]
                continue
            _, one = ours(model.case, output, model.settings, mpi=mpi)
            run, two = ours(model.case, output, model.settings, threads=1 if mpi else 2, ranks=2 if mpi else 1)
            found.append(one.wall_seconds / two.wall_seconds)
            line += [f"{show(one.wall_seconds)}; {show(two.wall_seconds)}", found[-1]]
        lines.append([model.name, run.summary["cells"], *line])
    header = ["model", "cells", "wall time, s: one thread; two", "times faster", "one rank; two", "times faster"]
    means = " and ".join(f"two {kind} are **{race.mean(found)} times**" for kind, found in gains.items() if found)
    return f"{markdown_table(header, lines)}\n\nIn the geometric mean, {means} as fast as one."


def ranks(options: Options) -> str:
    """What more ranks do to the box's iterations, memory and answer."""
    runs = {count: ours(BOX, options.folder / f"ranks{count}", {}, ranks=count, mpi=True) for count in (1, *MANY_RANKS)}
    lines = []
    for count, (run, cost) in runs.items():
        work = [run.summary[key] for key in ("nonlinearIterations", "linearIterations")]
        lines.append([count, *work, round(cost.peak_bytes / 1e6), gap_mm(corner(run), corner(runs[1][0]))])
    header = ["ranks", "nonlinear iterations", "linear iterations", "largest rank, MB"]
    return markdown_table([*header, "corner heads against one rank, mm"], lines)
