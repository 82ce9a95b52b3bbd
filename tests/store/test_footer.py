import math

import numpy as np
import pytest

from masw_dist.results.bounds import Bound
from masw_dist.results.findings import CostNeeded, Findings
from masw_dist.store.folder import Folder
from masw_dist.store.shards import ShardWriter, read_summary
from masw_dist.trial.space import Size
from tests.studies import study_of


def stored(value):
    bound = Bound(Size(3, 4, 5), "A", True, ((60.0, value),), ((0.1, 1 / 3),))
    findings = Findings(extremes={"cost": (1.0, 2.0)}, bounds=[bound], cost_needed=CostNeeded(7.0, None))
    folder = Folder.at("run")
    file = ShardWriter("null", study_of({"model.icc": 0.1})).save(folder, "summary", findings)
    return findings, read_summary(folder.read(file.name))[1]


def test_findings_come_back_to_the_last_digit():
    written, read = stored(np.float64(0.1) + 0.2)
    assert read == written


@pytest.mark.parametrize("value", [math.inf, math.nan, np.float64("inf")])
def test_a_number_that_could_not_be_read_back_is_never_written(value):
    with pytest.raises(ValueError, match="not finite"):
        stored(value)
