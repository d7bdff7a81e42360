"""Runs a check again with each of its faults, to find whether it sees them."""

from collections.abc import Iterator

from .framework import Bench, Check, Report, Row, explain

# A check that takes longer than this, in seconds, is tried in its quick version.
LONGEST_FULL_TRIAL = 15


class Seen(Exception):
    def __init__(self, row: Row) -> None:
        self.row = row


class Tripwire(Report):
    """Ends a check at the first miss in a row that was met without the fault."""

    def __init__(self, sound: Report) -> None:
        super().__init__()
        self._met = {row.what for row in sound.rows if row.passed}

    def require(self, what: str, value: object, bound: str, passed: object) -> None:
        if not passed and what in self._met:
            raise Seen(Row(what, value, bound, False))


def outcome(check: Check, bench: Bench, sound: Report) -> Row | str:
    """The row that sees the bench's fault, or why there is none. A run that fails proves nothing about the bounds."""
    try:
        check.body(bench, Tripwire(sound))
    except Seen as seen:
        return seen.row
    except Exception as error:
        explain(error)
        return "the check broke off"
    return "no row misses"


def trials(check: Check, bench: Bench, sound: Report) -> Iterator[Row]:
    """A row for each fault. `sound` is what the check found on this bench without one."""
    shortened = not bench.quick and check.has_quick and check.seconds > LONGEST_FULL_TRIAL
    if shortened:
        bench = bench.shortened()
        sound = check.perform(bench)
    for fault in check.faults:
        found = outcome(check, bench.with_fault(fault), sound)
        name = f"{fault.name}, in the quick version" if shortened else fault.name
        yield Row(name, found, "a row misses", isinstance(found, Row))
