"""What vadose is given in a run, as one tree in which entries can be looked up and scaled."""

import copy
import re
from collections.abc import Iterator
from typing import Any

import yaml

from harness.solver import FILES, ROOT, Settings

Tree = dict[str, Any]
NUMBER_AND_UNIT = re.compile(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)(.*)")


def merged(case: str | Settings, settings: Settings) -> Tree:
    """The files of a case, by stem, as they stand once each setting has been made."""
    if isinstance(case, str):
        paths = {stem: ROOT / "cases" / case / folder / f"{stem}.yaml" for stem, folder in FILES.items()}
        tree = {stem: yaml.safe_load(path.read_text()) for stem, path in paths.items() if path.exists()}
    else:
        tree = copy.deepcopy(dict(case))
    for path, value in settings.items():
        *sections, key = path.split(".")
        section = tree
        for name in sections:
            section = section.setdefault(name, {})
        section[key] = copy.deepcopy(value)
    return tree


def entries(tree: object, pattern: str) -> Iterator[tuple[str, Any]]:
    """The path and the value of each entry that a pattern such as `soils.*.Ks` names."""
    first, _, rest = pattern.partition(".")
    for key, value in tree.items() if isinstance(tree, dict) else ():
        if value is None or first not in ("*", key):
            continue
        if rest:
            yield from ((f"{key}.{path}", found) for path, found in entries(value, rest))
        else:
            yield key, value


def times(value: object, factor: float) -> object:
    """A multiple of a number, a quantity with a unit, a tensor, an expression or a table that is written in place."""
    match value:
        case int() | float():
            return factor * value
        case str() if found := NUMBER_AND_UNIT.fullmatch(value):
            return f"{factor * float(found[1])}{found[2]}"
        case list():
            return [times(each, factor) for each in value]
        case {"expr": str(expression), **rest}:
            return {**rest, "expr": f"{factor} * ({expression})"}
        case {"table": list(rows), **rest}:
            return {**rest, "table": [[time, factor * each] for time, each in rows]}
    raise ValueError(f"{value!r} cannot be scaled")
