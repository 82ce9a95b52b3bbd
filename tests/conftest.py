import json
import logging
import os
import shlex
import signal
import sys
from typing import NamedTuple

import pytest

os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
# A shell starts a background job with Ctrl-C ignored, and its children inherit that. Tests send it to both.
signal.signal(signal.SIGINT, signal.default_int_handler)

SMALL = "space.arms=3 space.periods=3..4 space.clusters=3..4 space.m=[4,8] model.icc=0.05 test.delta=[1.5,1]"


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    def refuses(self, *phrases, code=2):
        """In a short message, with nothing on stdout."""
        assert (self.code, self.out) == (code, ""), self
        assert "Traceback" not in self.err and len(self.err) < 1000
        assert all(phrase in self.err for phrase in phrases), self.err
        return True


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def masw(capsys, monkeypatch):
    """The command, in this process. An error that masw did not mean to raise fails the test."""
    from masw_dist.cli import main

    log = logging.getLogger("masw")
    monkeypatch.setenv("MASW_DEBUG", "1")
    for name in ("handlers", "propagate"):
        monkeypatch.setattr(log, name, getattr(log, name))

    def command(line, *more):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["masw", *shlex.split(line), *map(str, more)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return command


@pytest.fixture(scope="session")
def small_run(tmp_path_factory):
    """A finished run that keeps every design. Tests only read it."""
    import masw_dist

    return masw_dist.run(*SMALL.split(), "search.shard_size=2000", out=tmp_path_factory.mktemp("small") / "run")
