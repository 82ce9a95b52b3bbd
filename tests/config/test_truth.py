import pytest

from masw_dist.config import load
from masw_dist.errors import InputError
from masw_dist.trial.truth import TRUTH_KEYS


def study_of(settings):
    return load(["model.icc=0.05", *settings.split()], truth_keys=TRUTH_KEYS).study


def test_the_truth_changes_the_true_model_and_not_the_identity():
    study = study_of("model.exposure_weights=[1,1] truth.cac=0.8 truth.ramp=0.5")
    true = study.in_truth.model
    assert (true.icc, true.cac, true.ramp, true.exposure_weights) == (0.05, 0.8, (0.5,), None)
    assert study.to_dict(whole=True) == study_of("model.exposure_weights=[1,1]").to_dict(whole=True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("truth.icc=2", "truth.icc=2 is out of range"),
        ("truth.ramp=[2]", "truth.ramp holds shares"),
        ("truth.rho1=0.01", "truth.rho1 gives the variances in another form"),
        ("truth.churn=0.1", "truth.churn has no meaning without a cohort"),
        ("truth.coding=nested", "Unknown key 'truth.coding'"),
        ("truth.icc=0.1 uncertain.icc=0.2 test.delta=1", "truth.icc and uncertain.icc"),
    ],
)
def test_a_bad_truth_is_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        study_of(settings)


def test_a_command_refuses_the_keys_that_it_cannot_use():
    with pytest.raises(InputError, match=r"cannot use truth\.ramp"):
        load(["model.icc=0.05", "truth.ramp=0.5"])
    with pytest.raises(InputError, match=r"cannot use truth\.icc"):
        load(["model.icc=0.05", "truth.ramp=0.5", "truth.icc=0.1"], truth_keys=["ramp"])
