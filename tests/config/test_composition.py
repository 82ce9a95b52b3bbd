import random
from pathlib import Path

import pytest
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

import masw_dist
from masw_dist import InputError
from masw_dist.config import load
from masw_dist.config.composition import composed_settings
from masw_dist.config.layers import flatten

SIZE = ["space.periods=3", "space.clusters=4", "space.m=5"]


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


@pytest.fixture(autouse=True)
def options(_own_folder):
    write({"model/low.yaml": "icc: 0.01\ncac: 0.5\n", "model/high.yaml": "icc: 0.2\n"})


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        (None, "model=low model=high"),
        ("defaults: [model: low]", "model=high"),
        ("defaults: [model: low, model: high]", ""),
        ("defaults: [base, override model: high]", ""),
        ("defaults: [base, model: high]", ""),
        ("defaults: [base]\nmodel: high", ""),
        ("model: low", "model=high"),
        ("defaults: [model: low, experiment: null]", "experiment=plain"),
        (None, "model=high experiment=cohort"),
        ("defaults: ['model': '???']", "model=high"),
        ("defaults: [experiment: cohort]", "model=high"),
        ("defaults: [experiment: cohort]", "experiment=null model.icc=0.2"),
        ("defaults: [model: low]", "~model model.icc=0.2"),
        ("defaults: [model: low]", "model=default model.icc=0.2"),
        ("defaults: [optional test: absent, model: high]", ""),
    ],
)
def test_a_later_choice_replaces_an_earlier_one(text, arguments):
    write({"base.yaml": "defaults: [model: low]", "experiment/cohort.yaml": "defaults: [override /model: low]"})
    write({"mine.yaml": text or "", "experiment/plain.yaml": "defaults: [override /model: high]"})
    files = ["mine.yaml"] if text else []
    assert load([*files, *SIZE, *arguments.split()]).study == load([*SIZE, "model.icc=0.2"]).study


def test_a_shipped_option_is_replaced_too():
    write({"mine.yaml": "defaults: [experiment: sohip, space: classic]"})
    assert load(["mine.yaml"]).study.space.all_arms
    assert load(["mine.yaml", "space=default"]).study == load(["experiment=sohip"]).study


@pytest.mark.parametrize("seed", range(20))
def test_random_trees_compose_as_in_hydra(seed):
    draw = random.Random(seed)
    keys = {"model": ["icc", "cac", "iac"], "test": ["alpha", "power", "margin"]}

    def values(group):
        return {key: draw.randrange(1000) for key in draw.sample(keys[group], 2)}

    def file(defaults, overrides=()):
        listed = list(defaults)
        listed.insert(draw.randint(0, len(listed)), "_self_")
        own = {group: values(group) for group in keys}
        return "# @package _global_\n" + OmegaConf.to_yaml({"defaults": [*listed, *overrides], **own})

    write({f"c/{group}/{name}.yaml": OmegaConf.to_yaml(values(group)) for group in keys for name in "abc"})
    write({"c/base.yaml": file([{"model": "a"}, {"test": "a"}])})
    write({"c/experiment/x.yaml": file([]), "c/experiment/y.yaml": file(["x"], [{"override /model": "b"}])})
    overrides = draw.sample([{"override model": "c"}, {"override test": "b"}], draw.randint(0, 2))
    write({"c/mine.yaml": file(["base", {"experiment": "x"}], overrides)})
    choices = dict(draw.sample([("model", "a"), ("test", ["c", "b"]), ("experiment", "y")], draw.randint(0, 3)))
    with initialize_config_dir(str(Path("c").resolve()), version_base="1.3"):
        theirs = OmegaConf.to_container(compose("mine", [f"{group}={name}" for group, name in choices.items()]))
    ours = {setting.key: int(setting.value) for setting in composed_settings(Path("c/mine.yaml"), choices)}
    assert ours == {setting.key: setting.value for setting in flatten(theirs)}


def test_where_the_file_has_no_choice_an_experiment_goes_beneath_it_and_an_option_above():
    write({"mine.yaml": "model.icc: 0.1\ntest.power: 0.7"})
    study = load(["mine.yaml", "model=high", "experiment=sohip"]).study
    assert (study.space.arms, study.test.power, study.model.icc) == (3, 0.7, 0.2)


def test_an_option_is_looked_for_beside_the_file_then_here_then_among_the_shipped():
    write({"c/mine.yaml": "space.arms: 3", "c/model/low.yaml": "icc: 0.03"})
    write({"experiment/sohip.yaml": "defaults: [sohip]\nspace.sequences: [001122, 000112]\nspace.periods: 6"})
    assert load(["c/mine.yaml", *SIZE, "model=low"]).study.model.icc == 0.03
    assert load(["c/mine.yaml", *SIZE, "model=high"]).study.model.icc == 0.2
    study = load(["experiment=sohip"]).study
    assert (study.space.sequences, study.test.power) == (("001122", "000112"), 0.88)


@pytest.mark.parametrize(
    "entry", ["sohip", "/experiment/sohip", "config, experiment: sohip", "override /experiment@_global_: sohip"]
)
def test_each_way_of_naming_an_experiment(entry):
    write({"mine.yaml": f"defaults: [{entry}]"})
    assert load(["mine.yaml"]).study == load(["experiment=sohip"]).study
    assert load(["mine.yaml", "experiment=two_arms"]).study == load(["experiment=two_arms"]).study


def test_own_options_can_be_swept(masw):
    assert masw("run --multirun --out sweep ray.workers=0 model=low,high", *SIZE).code == 0
    rows = masw("sql --format json sweep", "SELECT DISTINCT model, model_icc FROM designs ORDER BY 2").rows
    assert rows == [{"model": "low", "model_icc": 0.01}, {"model": "high", "model_icc": 0.2}]
    swept = masw_dist.evaluate("001|011", "space.m=5", settings={"model": ["low", "high"]})
    assert swept[1]["var_1"] == masw_dist.evaluate("001|011", "space.m=5", "model.icc=0.2")[0]["var_1"]


@pytest.mark.parametrize(
    ("files", "phrase"),
    [
        ({"mine.yaml": "defaults: [model: lwo]"}, "not one of default, high, low"),
        ({"mine.yaml": "defaults: [model: '???']"}, "add model=NAME"),
        ({"mine.yaml": "defaults: [model: '${oc.env:HOME}']"}, "oc.env:HOME} is not one of"),
        ({"mine.yaml": "defaults: [model: {a: 1}]"}, "not one of"),
        ({"mine.yaml": "defaults: [model@test: low]"}, "remove @test"),
        ({"mine.yaml": "defaults: [_self_, _self_]"}, "twice"),
        ({"mine.yaml": "defaults: [other]", "other.yaml": "defaults: [mine]"}, "loop"),
        ({"mine.yaml": "model: a", "model/a.yaml": "test: b", "test/b.yaml": "model: a"}, "loop"),
    ],
)
def test_a_bad_defaults_list_is_explained(files, phrase):
    write(files)
    with pytest.raises(InputError, match=phrase):
        load(["mine.yaml", *SIZE])


def test_an_edited_or_new_file_is_never_missed():
    assert load(["experiment=sohip", "model=low"]).study.model.icc == 0.01
    write({"model/low.yaml": "icc: 0.02"})
    assert load(["experiment=sohip", "model=low"]).study.model.icc == 0.02
    write({"experiment/sohip.yaml": "defaults: [sohip]\ntest.power: 0.5"})
    assert load(["experiment=sohip", "model=low"]).study.test.power == 0.5
