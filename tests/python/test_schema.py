"""The JSON Schemas accept every shipped case, and refuse typical mistakes.

The variable VADOSE names the binary.
"""

import json
import os
import subprocess
from functools import cache
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator

CASES = Path(__file__).resolve().parents[2] / "cases"

# A file's stem, a text that is right, and the slip that spoils it.
MISTAKES = [
    ("controlDict", "endTime: 8 h", "endTime", "endtime"),
    ("controlDict", "endTime: 8 h", "8 h", "soon"),
    ("controlDict", "{endTime: 1, probes: {mid: [1, 2, 3]}}", ", 3", ""),
    ("mesh", "block: {z: {to: 1, cells: 10}}", "10", "2.5"),
    ("mesh", "block: {z: {to: 1, cells: 10}}", ", cells: 10", ""),
    ("soils", "default: {texture: loam}", "loam", "lome"),
    ("soils", "default: {texture: loam, Ks: 1 cm/d}", "Ks", "ks"),
    ("soils", "default: {texture: loam, thetaS: 0.43}", "0.43", "43"),
    ("h", "internalField: {waterTable: 1 m}", "waterTable", "watertable"),
    ("h", "{internalField: 0, boundaryField: {a: {type: closed}}}", "closed", "shut"),
    (
        "h",
        "{internalField: 0, boundaryField: {a: {type: flux, inflow: 0}}}",
        "inflow",
        "value",
    ),
    ("sources", "drip: {type: volumetric, inflow: 2 L/h}", "type: volumetric, ", ""),
    ("fvSolution", "nonlinear: {method: picard}", "picard", "Picard"),
    ("fvSolution", "timeStep: {control: ebats, factor: 2}", "ebats", "fixed"),
]


@cache
def validator(stem: str) -> Draft7Validator:
    if "VADOSE" not in os.environ:
        pytest.skip("VADOSE names no binary")
    schema = json.loads(subprocess.check_output([os.environ["VADOSE"], "schema", stem]))
    Draft7Validator.check_schema(schema)
    return Draft7Validator(schema)


@pytest.mark.parametrize("path", sorted(CASES.rglob("*.yaml")), ids=lambda path: str(path.relative_to(CASES)))
def test_shipped_file_is_valid(path: Path) -> None:
    validator(path.stem).validate(yaml.safe_load(path.read_text()))


@pytest.mark.parametrize(("stem", "text", "right", "wrong"), MISTAKES)
def test_mistake_is_refused(stem: str, text: str, right: str, wrong: str) -> None:
    validator(stem).validate(yaml.safe_load(text))
    assert not validator(stem).is_valid(yaml.safe_load(text.replace(right, wrong)))
