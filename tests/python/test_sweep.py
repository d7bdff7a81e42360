"""The first seeds of scripts/sweep, and those that are hardest."""

import pytest

from harness.attempt import Runner
from harness.families import sweep_request
from harness.trial import try_case

HARD_COLUMNS = [71, 84, 115, 155, 182, 457, 511, 577, 716, 736, 838]
CASES = [
    *(("column", seed) for seed in [*range(60), *HARD_COLUMNS]),
    *(("skewed", seed) for seed in range(8)),
    *(("field", seed) for seed in range(12)),
]


@pytest.mark.parametrize(("family", "seed"), CASES)
def test_finishes_on_defaults_and_loses_no_water(family, seed, tmp_path):
    (outcome,) = try_case(sweep_request(family, seed), tmp_path, Runner(), oracles=False)
    assert not {"finish", "balance"} & dict(outcome.faults).keys()
