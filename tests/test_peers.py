import pytest

import masw_dist
from tests.reference import PEERS


@pytest.mark.parametrize("case", PEERS["cases"], ids=lambda case: case["name"])
def test_power_agrees_with_other_software(case):
    design = [row for row, count in zip(case["sequences"], case["clusters"], strict=True) for _ in range(count)]
    arguments, _, sizes = case["config"].partition("--sizes ")
    sizes, _, rest = sizes.partition(" ")
    (row,) = masw_dist.evaluate(design, *arguments.split(), *rest.split(), sizes=sizes or None)
    powers = [row[f"power_{effect}"] for effect in range(1, len(case["powers"]) + 1)]
    assert powers == pytest.approx(case["powers"], abs=case["tolerance"], rel=0)
