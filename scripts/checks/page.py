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
SECTION = re.compile(r"<!-- check (\S+) -->\n.*?(?=\n*<!-- check |\n*\Z)", re.DOTALL)
PART = re.compile(r"<!-- with --(\S+) -->\n.*?(?=\n*<!-- with |\Z)", re.DOTALL)
FAULTS = "faults"
YES, NO, NOT_RUN = "yes", "**no**", "not run"
VERDICT = re.compile(rf"\| ({YES}|{re.escape(NO)}) \|$", re.MULTILINE)
BROKE_OFF = "**The last run of this check broke off.** Any rows below are from an earlier run."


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


def tally(text: str, met: str, missed: str) -> str:
    """Counts the verdicts in the last column of the tables of a text."""
    verdicts = VERDICT.findall(text)
    if misses := verdicts.count(NO):
        return f"**{misses} of {len(verdicts)} {missed}**"
    return f"{len(verdicts)} {met}" if verdicts else NOT_RUN


def findings(report: Report) -> list[str]:
    rows = [(row.what, row.value, row.bound, YES if row.passed else NO) for row in report.rows]
    return [markdown_table(["measured", "value", "bound", "met"], rows), *report.blocks]


def part(option: str, report: Report) -> str:
    if option == FAULTS:
        rows = [(row.what, row.value, YES if row.passed else NO) for row in report.rows]
        blocks = [markdown_table(["fault", "first row to miss", "seen"], rows)]
    else:
        blocks = [f"From the last run with `--{option}`:", *findings(report)]
    return "\n\n".join([f"<!-- with --{option} -->", *blocks])


def parts_of(section: str) -> dict[str, str]:
    return {match[1]: match[0] for match in PART.finditer(section)}


def heading(check: Check) -> str:
    return f'<!-- check {check.name} -->\n<a id="{check.name}"></a>\n\n## {check.title}'


def rewritten(check: Check, report: Report, earlier: str) -> str:
    """The check's section, with those parts of the earlier one that this run did not measure."""
    parts = parts_of(earlier) | {option: part(option, each) for option, each in report.parts.items()}
    in_order = [parts[option] for option in sorted(parts, key=lambda option: (option == FAULTS, option))]
    return "\n\n".join(filter(None, [heading(check), inspect.getdoc(check.body), *findings(report), *in_order]))


def broken_off(check: Check, earlier: str) -> str:
    """The earlier section, under a warning."""
    if BROKE_OFF in earlier:
        return earlier
    _, _, rest = earlier.partition("\n## ")
    return "\n\n".join(filter(None, [heading(check), BROKE_OFF, rest.partition("\n\n")[2]]))


def contents_row(check: Check, section: str | None) -> list[str]:
    if section is None:
        return [f"`{check.name}`", check.title, NOT_RUN, NOT_RUN]
    faults = parts_of(section).get(FAULTS, "")
    bounds = "**broke off**" if BROKE_OFF in section else tally(section.removesuffix(faults), "met", "missed")
    return [f"[`{check.name}`](#{check.name})", check.title, bounds, tally(faults, "seen", "not seen")]


def update(check: Check, report: Report | None) -> None:
    """Replaces what one check has measured, and keeps all else. There is no report if it broke off."""
    opening, _, generated = PAGE.read_text().partition(MARK)
    sections = {match[1]: match[0] for match in SECTION.finditer(generated)}
    earlier = sections.get(check.name, "")
    sections[check.name] = rewritten(check, report, earlier) if report else broken_off(check, earlier)
    for each in [report, *report.parts.values()] if report else []:
        for name, figure in each.figures.items():
            save(name, figure)
    checks = all_checks()
    rows = [contents_row(each, sections.get(each.name)) for each in checks]
    contents = markdown_table(["check", "subject", "bounds", "faults"], rows)
    in_order = [sections[each.name] for each in checks if each.name in sections]
    PAGE.write_text("\n\n".join([opening + MARK, contents, *in_order]) + "\n")
