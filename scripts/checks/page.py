"""Rewrites the generated part of docs/verification.md, a section for each check."""

import inspect
import io
import re

from matplotlib.figure import Figure
from PIL import Image

from harness.solver import ROOT

from .framework import Check, Report, all_checks, markdown_table

PAGE = ROOT / "docs" / "verification.md"
MARK = "<!-- scripts/verify writes all that follows. -->"
SECTION = re.compile(r"<!-- check (\S+): (.*?) -->\n.*?(?=\n*<!-- check |\n*\Z)", re.DOTALL)


def save(name: str, figure: Figure) -> None:
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        if axes.get_legend() is None and axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=8)
    drawn = io.BytesIO()
    figure.savefig(drawn, dpi=80)
    folder = PAGE.parent / "figures"
    folder.mkdir(exist_ok=True)
    # A palette makes the file a third of the size.
    Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(
        folder / f"{name}.png", optimize=True
    )


def verdict(report: Report) -> str:
    missed = len(report.misses)
    return f"**{missed} of {len(report.rows)} missed**" if missed else f"{len(report.rows)} met"


def section(check: Check, report: Report) -> str:
    rows = [(row.what, row.value, row.bound, "yes" if row.passed else "**no**") for row in report.rows]
    parts = [
        f'<!-- check {check.name}: {verdict(report)} -->\n<a id="{check.name}"></a>',
        f"## {check.title}",
        inspect.getdoc(check.body),
        markdown_table(["measured", "value", "bound", "met"], rows),
        *report.blocks,
    ]
    return "\n\n".join(filter(None, parts))


def update(check: Check, report: Report) -> None:
    """Replaces one check's section and plots, and keeps the others'."""
    for name, figure in report.figures.items():
        save(name, figure)
    opening, _, generated = PAGE.read_text().partition(MARK)
    found = {match[1]: match for match in SECTION.finditer(f"{generated}\n{section(check, report)}")}
    checks = all_checks()
    contents = [
        (f"[`{each.name}`](#{each.name})", each.title, found[each.name][2])
        if each.name in found
        else (f"`{each.name}`", each.title, "not run")
        for each in checks
    ]
    sections = [found[each.name][0] for each in checks if each.name in found]
    parts = [opening + MARK, markdown_table(["check", "subject", "bounds"], contents), *sections]
    PAGE.write_text("\n\n".join(parts) + "\n")
