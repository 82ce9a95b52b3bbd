"""The command as a process of its own, and the processes that it starts."""

import os
import shlex
import subprocess
import sys
import time
import uuid
from contextlib import suppress

import psutil


def wait_for(condition, seconds=180):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return found


def _program(constants):
    if not constants:
        return ["-m", "masw_dist"]
    lines = ["import importlib, masw_dist.cli"]
    for dotted, value in constants.items():
        module, _, name = dotted.rpartition(".")
        lines += [f"module = importlib.import_module('masw_dist.{module}')", f"assert hasattr(module, '{name}')"]
        lines += [f"module.{name} = {value!r}"]
    return ["-c", "\n".join([*lines, "masw_dist.cli.main()"])]


class Command:
    def __init__(self, line, constants=None, **environment):
        """`constants` replaces some of masw's in that process, as in {"distributed.head._LOST_SECONDS": 1}."""
        self._mark = uuid.uuid4().hex  # inherited by all that it starts, even once they are orphans
        self._log = f"{self._mark}.log"
        with open(self._log, "w") as log:
            self.process = subprocess.Popen(
                [sys.executable, *_program(constants), *shlex.split(line)],
                stdout=log,
                stderr=log,
                env=os.environ | {"MASW_TEST_MARK": self._mark, "SPT_NOENV": "1"} | environment,
                start_new_session=True,
            )

    @property
    def output(self):
        with open(self._log) as log:
            return log.read()

    def finish(self):
        return self.process.wait(400)

    def wait_for(self, condition):
        def met():
            found = condition()
            assert found or self.process.poll() is None, self.output
            return found

        return wait_for(met)

    def family(self):
        """Those of its processes that are alive."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error, ProcessLookupError):
                ours = os.getsid(process.pid) == self.process.pid
                ours = ours or process.environ().get("MASW_TEST_MARK") == self._mark
                if ours and process.status() != psutil.STATUS_ZOMBIE:
                    found.append(process)
        return found

    def names(self):
        for process in self.family():
            with suppress(psutil.Error):
                yield " ".join(process.cmdline())

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for process in self.family():
            with suppress(psutil.Error):
                process.kill()
        self.process.wait()
