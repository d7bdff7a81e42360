"""The first seeds of scripts/sweep, and those that are hardest."""

import pytest

from harness.sweep import try_case

HARD_COLUMNS = [71, 84, 115, 155, 182, 457, 511, 577, 716, 736, 838]
CASES = [
    *(("column", seed) for seed in [*range(60), *HARD_COLUMNS]),
    *(("skewed", seed) for seed in range(8)),
    *(("field", seed) for seed in range(12)),
]


@pytest.mark.parametrize(("family", "seed"), CASES)
def test_finishes_on_defaults_and_loses_no_water(family, seed, tmp_path):
    assert try_case(family, seed, tmp_path).fault is None
