"""The planned analysis in R, against what real R made of it.

The counts are from R 4.2.2 with lme4 1.1-31, pbkrtest 0.5.2 and geepack 1.3.9. In the folder r:

    Rscript simulate.R cohort.R cohort 1000
    Rscript simulate.R conditional.R conditional 500
    Rscript simulate.R marginal.R marginal 500

If the code changes, save it there and run them again.
"""

import math
from pathlib import Path

import pytest

import masw_dist
from masw_dist.config import load
from masw_dist.evaluation.scores import evaluate
from masw_dist.report.protocol.r_code import r_code
from masw_dist.trial.given import GivenDesign

WEDGE = ["0111", "0011", "0001"]
BINARY = "model.outcome=binary model.control=0.3"
COHORT = "model.icc=0.1 model.cac=0.8 model.iac=0.4 test.delta=0.7 test.df=kenward_roger"


def code_for(rows, settings):
    answer = evaluate(load(settings).study, [GivenDesign(rows, [5] * len(rows))])
    return r_code(answer, answer.rows[0])


@pytest.mark.parametrize(
    ("kind", "copies", "model", "rejections", "trials"),
    [
        ("cohort", 2, COHORT, 649, 1000),
        ("conditional", 4, f"{BINARY} model.var_cluster=0.2 test.ratio=3", 351, 500),
        ("marginal", 4, f"{BINARY} model.icc=0.05 test.treated=0.55", 348, 500),
    ],
)
def test_the_code_that_r_ran_has_the_power_that_simulate_finds(kind, copies, model, rejections, trials):
    settings = [*model.split(), "space.m=5", "test.sides=2"]
    assert code_for(WEDGE * copies, settings) + "\n" == (Path(__file__).parent / "r" / f"{kind}.R").read_text()
    power = masw_dist.simulate(WEDGE * copies, *settings, trials=2000)[0]["empirical"]
    assert abs(power - rejections / trials) < 2 * math.sqrt(power * (1 - power) * (1 / trials + 1 / 2000))


@pytest.mark.parametrize(
    ("settings", "line"),
    [
        ("model.ramp=[0.5]", "trial$x2 <- c(0, 0.5, 1)[pmin(trial$since2 + 1, 3)]"),
        (
            "model.build_up=1 model.time=linear",
            "y ~ x1 + x2 + I(since1 == 1) + I(since2 == 1) + period + (1 | cluster)",
        ),
        ("model.coding=versus_control", "trial$x1 <- as.numeric(trial$arm %in% 1)"),
        ("test.compare=pairwise", "L <- rbind(c(1, 0), c(1, 1), c(0, 1))"),
        ("test.delta=[1,-1]", "z <- c(1, -1) * estimate / se"),
        ("test.correction=fixed_sequence", "rejected <- cummax(p) < 0.05"),
        ("model.cluster_decay=0.9", "# Neither lme4 nor geepack has a standard call for a correlation that decays."),
        (f"{BINARY} model.cac=0.8", "has a standard call for a working correlation with several levels."),
    ],
)
def test_the_code_follows_the_settings(settings, line):
    study = ["space.arms=3", "model.icc=0.05", "test.delta=[1,1]", *settings.split()]
    assert line in code_for(["0012", "0112", "0122", "0001"], study)
