"""Requests that have no solution must be refused with their physical cause."""

from .faults import imposed
from .framework import Bench, Report, check
from .measures import DAY, axis, column, held

OPEN_BOTTOM = imposed("a bottom that gives and takes water", {"h.boundaryField.bottom": held(1)})


@check("impossible", "Impossible requests", seconds=2, faults=OPEN_BOTTOM)
def impossible(bench: Bench, report: Report) -> None:
    """Each run must exit with status 3, and its message must name the cause."""
    out, into = ({"top": {"type": "flux", "inflow": rate}} for rate in ("-10 mm/d", "100 mm/d"))
    loam, sand = {"texture": "loam"}, {"texture": "sand"}
    box = {"mesh": {"block": {name: axis(1, 8) for name in "xyz"}}}
    requests = {
        "a fixed flux out of dry sand": (column(1, 100, sand, -10, out, endTime=10 * DAY), "dry"),
        "a fixed flux out of loam, until it dries": (column(1, 100, loam, -1, out, endTime=100 * DAY), "dry"),
        "inflow into a closed, full box": ({**column(1, 8, loam, {"waterTable": 1}, into, endTime=DAY), **box}, "full"),
        "inflow into a closed column, until it fills": (column(1, 100, loam, -1, into, endTime=10 * DAY), "full"),
        "a steady state of inflow with no outlet": (
            column(1, 100, loam, -1, into, steady=True),
            "more is forced in than can leave",
        ),
    }
    messages = []
    for name, (case, cause) in requests.items():
        run = bench.run(case, check=False)
        message = run.log.strip().rpartition("\n")[2]
        report.require(f"{name}: exit status", run.status, f'3, saying "{cause}"', run.status == 3 and cause in message)
        if not bench.quick:
            report.at_most(f"{name}: seconds", round(run.wall_seconds, 1), 10)
        messages.append((name, message))
    report.table(["request", "message"], messages)
