import json
from dataclasses import fields
from pathlib import Path

import pytest

import masw_dist
from masw_dist import InputError
from masw_dist.config import expand, load, shipped
from masw_dist.config.defaults import default_settings
from masw_dist.config.layers import GROUPS, KEYS
from masw_dist.trial.space import Size
from masw_dist.trial.study import Study

BASE = ["space.periods=4", "space.clusters=4", "space.m=5", "model.icc=0.05"]
YAML = """# Étude
space:
  arms: 3
  clusters: 4
  m: [5, 10]
  sequences: [001122, 0.11, 000112]
model:
  icc: 5e-2
"""


def test_conf_lists_every_key_at_the_dataclasses_default():
    assert {setting.key for setting in default_settings()} == set(KEYS)
    config = load(["model.icc=0.05"])
    for name, kind in ((name, kind) for name, kind in GROUPS.items() if name != "outcomes"):
        group = getattr(config if name in ("ray", "limits") else config.study, name)
        assert {f.name for f in fields(kind) if getattr(group, f.name) != f.default} <= {"icc"}


@pytest.mark.parametrize("name", shipped.options("experiment"))
def test_each_experiment_loads_and_survives_the_manifest(name):
    study = load([f"experiment={name}"]).study
    assert study.space.all_sizes and Study.from_dict(json.loads(json.dumps(study.to_dict()))) == study


@pytest.mark.parametrize(
    "sizes",
    [
        "space.periods=3 space.clusters=4..5 space.m=[2,6] space.max_observations=80",
        "space.sizes=[{periods:3,clusters:4,m:[2,6]},{periods:3,clusters:5..5,m:2}]",
    ],
)
def test_sizes_can_be_given_in_each_way(sizes):
    assert load([*sizes.split(), "model.icc=0"]).study.space.all_sizes == (Size(3, 4, 2), Size(3, 4, 6), Size(3, 5, 2))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_yaml_is_read_however_it_was_saved_and_sequences_stay_text(encoding, newline):
    Path("study.yaml").write_text(YAML, encoding, newline=newline)
    study = load(["study.yaml"]).study
    assert (study.space.sequences, study.space.m, study.model.icc) == (("001122", "0.11", "000112"), (5, 10), 0.05)


def test_overrides_beat_a_file_which_beats_its_experiment_even_under_a_shipped_name():
    Path("config.yaml").write_text("defaults:\n  - experiment: sohip\nmodel: {icc: 0.1}\ntest: {power: 0.7}\n")
    study = load(["config.yaml", "test.power=0.6"]).study
    assert (study.space.arms, study.model.icc, study.test.power) == (3, 0.1, 0.6)


def test_nothing_is_interpolated_into_a_saved_configuration(monkeypatch):
    monkeypatch.setenv("PRIVATE", "do not keep")
    Path("own.py").write_text("def cost(sequence, m, clusters, label):\n    return m\n")
    Path("own.yaml").write_text("cost.custom: {_target_: own.cost, label: '${oc.env:PRIVATE}'}\n")
    manifest = (Path(masw_dist.run("own.yaml", *BASE).folder) / "manifest.json").read_text()
    assert "${oc.env:PRIVATE}" in manifest and "do not keep" not in manifest


def test_sweeps_expand_in_order():
    points = expand(["a.yaml", "model.icc=range(0.1,0.4,0.1)", "test.delta=[1,2],[3,4]", "space.m=[2,3]"])
    assert [tuple(swept.values()) for _, swept in points] == [
        (icc, delta) for icc in ("0.1", "0.2", "0.3") for delta in ("[1,2]", "[3,4]")
    ]


@pytest.mark.parametrize(
    ("given", "phrase"),
    [
        ("model.ic=0.1", "Did you mean model.icc?"),
        ("icc=0.1", "Did you mean model.icc?"),
        ("spce.arms=3", "Did you mean space.arms?"),
        ("experiment=sohpi", "Did you mean sohip?"),
        ("test.correction=bonferoni", "Did you mean bonferroni?"),
        ("model.icc=0,05", "--multirun"),
        ("model.icc=nan", "finite number"),
        ("model.icc=1", "singular"),
        ("model.rho0=0.1", "two ways"),
        ("model.icc=null", "No variances"),
        ("model.icc=null model.rho0=0.05 model.rho1=0.2", "model.rho1=0.2 exceeds model.rho0=0.05"),
        ("model.interaction=true", "model.coding=factorial"),
        ("model.churn=0.5", "without a cohort"),
        ("model.outcome=binary", "needs model.control"),
        ("model.outcome=count model.mean=2 model.link=logit", "model.link=logit has no meaning"),
        ("model.ramp=[0.5] model.exposure_weights=[1]", "keep one"),
        ("space.sequences=[0011] space.gap=1", "space.gap"),
        ("search.method=exact search.keep=all", "no meaning"),
        ("test.delta=[1,2]", "1 effect(s)"),
        ("cost.arm=[1]", "one an arm"),
        ("space.clusters=2..1000000000", "limit"),
        ("space.clusters=2..1000 space.m=1..1000", "limit"),
        ("space.transitions=any space.periods=30", "20,000 sequences"),
        ("space.arms=11", "2 to 10"),
        ("space.m=6..2", "backwards"),
        ("missing.yaml", "no file"),
    ],
)
def test_bad_settings_are_refused_by_name(masw, tmp_path, given, phrase):
    kept = [setting for setting in BASE if setting.partition("=")[0] + "=" not in given]
    assert masw("run", *kept, *given.split()).refuses(phrase) and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("", "empty"),
        ("model:\n\ticc: 0.1\n", "tabs"),
        ("model:\n  icc: 0.1\n  icc: 0.2\n", "twice"),
        ("model.icc:0.1\n", "space after the colon"),
        ("model: !!python/object:os.system {}\n", "tag"),
        ("defaults: [bad]\n", "not one of"),
        (
            "a: &a [1,1]\n"
            + "".join(f"{chr(98 + i)}: &{chr(98 + i)} [*{chr(97 + i)},*{chr(97 + i)}]\n" for i in range(24)),
            "limit",
        ),
    ],
)
def test_a_bad_yaml_file_is_explained(text, phrase):
    Path("study.yaml").write_text(text)
    with pytest.raises(InputError, match=phrase):
        load(["study.yaml"])
