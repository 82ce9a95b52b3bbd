"""Whatever is given, the parsers return a value or raise InputError."""

import random
from contextlib import suppress
from pathlib import Path

import pytest

import masw_dist
from masw_dist import MaswError
from masw_dist.config import expand, load
from masw_dist.config.layers import KEYS
from masw_dist.sheets.designs import read_design
from masw_dist.trial.design import check_design
from tests.config.test_loader import YAML
from tests.sheets.layouts import Shape, text_of, workbook_of
from tests.sheets.test_designs import DRAFT

PIECES = [
    *"0129.,;:|[]{}()'\"\\ \t\n\r-=~*&!#$\0\ufeff²٣",
    "..",
    "1e999",
    "nan",
    "null",
    "NA",
    "9" * 30,
    "range(",
    "${a}",
]
VALUES = [
    "0",
    "1",
    "2",
    "-1",
    "0.5",
    "1e-300",
    "1e300",
    "true",
    "null",
    "[]",
    "[0]",
    "[1,2]",
    "[[1]]",
    "{a:1}",
    "x",
    "0..3",
]


def mutated(draw, data):
    data = bytearray(data)
    for _ in range(draw.randint(1, 4)):
        at = draw.randrange(len(data) + 1)
        data[at : at + draw.choice([0, 0, 1, 3, 40])] = draw.choice([*map(str.encode, PIECES), b"", draw.randbytes(2)])
    return bytes(data)


@pytest.mark.parametrize("seed", range(4))
def test_damaged_design_files(seed):
    draw, cells = random.Random(seed), [shape.cells(DRAFT) for shape in (Shape(), Shape("named", "names", "last"))]
    workbook_of(cells[1]).save("design.xlsx")
    samples = [text_of(c, d).encode(e) for c in cells for d in ",\t " for e in ("utf-8", "utf-16")]
    for _ in range(500):
        Path("design").write_bytes(mutated(draw, draw.choice([*samples, Path("design.xlsx").read_bytes()])))
        with suppress(MaswError):
            assert check_design(read_design("design"))


@pytest.mark.parametrize("seed", range(4))
def test_damaged_yaml_and_overrides(seed):
    draw = random.Random(seed)
    for _ in range(500):
        Path("study.yaml").write_bytes(mutated(draw, YAML.encode()))
        override = f"{draw.choice([*KEYS, 'experiment'])}={''.join(draw.choices(PIECES, k=draw.randint(1, 5)))}"
        for arguments in (["study.yaml"], ["experiment=sohip", override]):
            with suppress(MaswError):
                assert all(load(point).study.space.all_sizes for point, _ in expand(arguments))


@pytest.mark.parametrize("key", [key for key in KEYS if not key.startswith("ray.")])
def test_an_odd_value_for_any_key_is_used_or_refused(key):
    settings = {"space.periods": 2, "space.clusters": 3, "space.m": 2, "model.icc": 0.1, "test.delta": 5}
    base = [f"{name}={value}" for name, value in settings.items() if name != key]
    for value in VALUES:
        with suppress(MaswError):
            try:
                assert masw_dist.run(*base, f"{key}={value}").best()[0]["crit_d"] > 0
            except MaswError as error:
                assert error.exit_code != 1, value
                assert masw_dist.evaluate("00|01|11", *base, f"{key}={value}")[0]["crit_d"] > 0
