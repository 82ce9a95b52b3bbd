"""The package as others install it. Its dependencies are the ones already here."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import masw_dist

ROOT = Path(__file__).parents[1]


def call(*command, **options):
    return subprocess.run(command, check=True, text=True, stdout=subprocess.PIPE, **options).stdout


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    """Both installations go to one path, so the second finds the kernels that the first compiled."""
    place = tmp_path_factory.mktemp("release")
    for name in ("masw_dist", "conf"):
        shutil.copytree(ROOT / name, place / "source" / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, place / "source")
    for line in (
        "init -q",
        "add .",
        "-c user.name=test -c user.email=test@localhost -c commit.gpgsign=false commit -qm test",
    ):
        call("git", *line.split(), cwd=place / "source")
    return place


@pytest.mark.parametrize("kind", ["wheel", "git"])
def test_an_installed_masw_runs_sohip_outside_the_checkout(place, kind):
    pip, offline = [sys.executable, "-m", "pip", "-q"], ["--no-deps", "--no-build-isolation", "--no-index"]
    source, site = f"git+{(place / 'source').as_uri()}", place / "site"
    if kind == "wheel":
        call(*pip, "wheel", *offline, place / "source")
        (source,) = Path().glob("masw-*.whl")
    shutil.rmtree(site, ignore_errors=True)
    call(*pip, "install", *offline, "--target", site, source)
    for path in site.rglob("*.py"):  # numba's cache goes by a file's time
        os.utime(path, (0, 0))
    environment = os.environ | {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": str(place / "kernels")}
    assert call(sys.executable, "-c", "import masw_dist as m; print(m.__file__)", env=environment).startswith(str(site))
    call(
        site / "bin" / "masw",
        "run",
        "experiment=sohip",
        "ray.workers=0",
        "search.keep=frontier",
        "--out",
        "run",
        env=environment,
    )
    assert json.loads(call(site / "bin" / "masw", "best", "run", "--format", "json", env=environment))[0]["cost"] == 120
    shipped = {path.relative_to(ROOT) for path in (ROOT / "masw_dist").rglob("*.*") if "__pycache__" not in path.parts}
    assert Path("masw_dist/py.typed") in shipped and all((site / path).exists() for path in shipped)


def test_the_public_names_stay():
    names = "InputError MaswError NoDesignError Result Run evaluate open_run randomise report run sensitivity simulate"
    assert masw_dist.__all__ == names.split() and all(getattr(masw_dist, name) for name in masw_dist.__all__)
