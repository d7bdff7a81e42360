"""Faults that are put into what vadose is given, to show that a check can fail. The references never get them."""

import csv
import functools
import subprocess
from collections.abc import Callable
from dataclasses import dataclass

from harness.solver import Settings, executable

from .given import Tree, entries, times

# A parameter is made wrong by a tenth, each way.
FACTORS = (1.1, 0.9)


@dataclass(frozen=True)
class Fault:
    """`settings` gives further settings for a run, and `words` rewrites a command such as `exact moench`.

    A `one_sided` fault is for a check that compares runs of ours: it spares those made on `bench.yardstick`.
    """

    name: str
    settings: Callable[[Tree], Settings] = lambda _: {}
    words: Callable[[list[str]], list[str]] = lambda words: words
    one_sided: bool = False


def label(what: str, factor: float, where: str = "") -> str:
    return f"{what} {100 * (factor - 1):+.0f}% {where}".strip()


def scaled(pattern: str, factor: float, tree: Tree) -> Settings:
    return {path: times(value, factor) for path, value in entries(tree, pattern)}


def wrong_entry(what: str, pattern: str) -> list[Fault]:
    """Scales each entry of the case that the pattern names."""
    return [Fault(label(what, factor), functools.partial(scaled, pattern, factor)) for factor in FACTORS]


@functools.cache
def texture_ks(texture: str) -> float:
    command = [executable(), "soil", "curves", "--texture", texture, "--heads", "0"]
    (saturated,) = csv.DictReader(subprocess.check_output(command, text=True).splitlines())
    return float(saturated["K_m_per_s"])


def scaled_ks(factor: float, tree: Tree) -> Settings:
    return {
        f"{path}.Ks": times(soil["Ks"] if "Ks" in soil else texture_ks(soil["texture"]), factor)
        for path, soil in entries(tree, "soils.*")
    }


def wrong_ks(only: str = "") -> list[Fault]:
    """Scales Ks in every soil. `only` makes the fault one-sided, and says in words which runs get it."""
    return [
        Fault(label("Ks", factor, only), functools.partial(scaled_ks, factor), one_sided=bool(only))
        for factor in FACTORS
    ]


def wrong_option(what: str, prefix: str, usual: float) -> list[Fault]:
    """Scales the number after a prefix such as `--kr=` in each command. Without it, the command would take `usual`."""

    def rewrite(factor: float, words: list[str]) -> list[str]:
        value = next((float(word.removeprefix(prefix)) for word in words if word.startswith(prefix)), usual)
        return [*(word for word in words if not word.startswith(prefix)), f"{prefix}{factor * value}"]

    return [Fault(label(what, factor), words=functools.partial(rewrite, factor)) for factor in FACTORS]


def imposed(name: str, settings: Settings) -> list[Fault]:
    """Makes the same settings in every run but those on `bench.yardstick`."""
    return [Fault(name, lambda _: settings, one_sided=True)]


WRONG_KS = tuple(wrong_ks())
