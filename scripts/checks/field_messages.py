"""Field cases that make no sense must say why."""

from .faults import Fault
from .framework import Bench, Report, check
from .given import Tree, entries


def without_sign(tree: Tree) -> dict[str, str]:
    """What a reader that dropped the minus sign of a constant rain would see."""
    rains = entries(tree, "h.boundaryField.*.rain")
    return {path: rain.removeprefix("-") for path, rain in rains if isinstance(rain, str)}


SIGN_LOST = [Fault("the rain's minus sign is lost", without_sign)]


@check("field-messages", "Negative rain, long roots and a dry well", seconds=2, faults=SIGN_LOST)
def field_messages(bench: Bench, report: Report) -> None:
    """Each run must stop with the right status, and with a message that names the entry."""
    rain = "h.boundaryField.top.rain"
    table = {"table": [[0, 1], [1, -2], [4000, 0]], "unit": "mm/d", "timeUnit": "d"}
    requests: dict[str, tuple[str, dict[str, object], int, list[str]]] = {
        "negative rain": ("grass", {rain: "-2 mm/d"}, 2, ["top.rain"]),
        "negative rain in a table": ("grass", {rain: table}, 2, ["top.rain"]),
        "negative rain from an expression": ("grass", {rain: {"expr": "1e-8 * cos(t / 1e6)"}}, 2, ["top.rain", "t ="]),
        "weather on a wall": ("grass", {"h.boundaryField.left.type": "atmospheric"}, 2, ["left", "looks up"]),
        "roots deeper than the domain": ("grass", {"sources.grass.rootDepth": "3 m"}, 2, ["rootDepth", "shorten"]),
        "a well pumped dry": ("tc9-well", {"h.boundaryField.well.pumpingRate": "600 L/min"}, 3, ["dry", "minLevel"]),
    }
    messages = []
    for name, (case, settings, status, words) in requests.items():
        run = bench.run(case, settings, check=False)
        message = run.log.strip().rpartition("\n")[2]
        passed = run.status == status and all(word in message for word in words)
        report.require(f"{name}: exit status", run.status, f'{status}, saying "{words[0]}"', passed)
        messages.append((name, message))
    report.table(["request", "message"], messages)
