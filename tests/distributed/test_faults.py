"""Each fault ends with the answers of an undisturbed run."""

import errno
import os
import resource
import signal
import time
from pathlib import Path

import pytest

import masw_dist
from masw_dist.execution import job as running
from tests.distributed.disturbed import (
    IMPATIENT,
    SHARDS,
    done,
    hold,
    holder,
    is_as_undisturbed,
    release,
    shard_files,
    study,
)
from tests.processes import Command, wait_for


def test_a_frozen_actor_costs_no_time_and_meanwhile_the_run_can_be_asked_but_not_written(masw):
    hold(3)
    hold(11)
    with Command(f"run {study()} ray.workers=1 --out run", IMPATIENT) as command:
        victim = command.wait_for(lambda: holder(3))
        os.kill(victim, signal.SIGSTOP)
        frozen = time.monotonic()
        command.wait_for(lambda: holder(3) not in (victim, 0))
        waited = time.monotonic() - frozen
        release(3)
        assert command.wait_for(done) < SHARDS
        assert "unfinished" in masw("status run").out
        assert masw("best run").refuses("unfinished", "--partial")
        assert masw("best run --partial --power 0 --format json").rows[0]["proved"] is False
        assert masw(f"run {study()} --out run").refuses("Another masw run")
        release(11)
        command.wait_for(lambda: done() == SHARDS)
        assert masw_dist.open_run("run").status()["seconds"] < time.monotonic() - frozen - waited / 2
        assert command.finish() == 0 and "Shard 1 was late on" in command.output, command.output
        wait_for(lambda: not command.family())
    assert is_as_undisturbed()


@pytest.mark.parametrize("failing", [0, 1, 2, 7, 14, 15])
def test_a_full_disk_at_any_write_loses_nothing(masw, monkeypatch, failing):
    writes, fsync = [], os.fsync

    def filling(descriptor):
        writes.append(descriptor)
        if len(writes) > failing:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        fsync(descriptor)

    with monkeypatch.context() as full:
        full.setattr(os, "fsync", filling)
        assert masw(f"run {study()} --out run").refuses("No space left", "same command again", code=1)
    assert not list(Path("run").rglob("*.tmp"))
    assert masw(f"run {study()} --out run").code == 0 and is_as_undisturbed()


def test_a_write_that_the_system_cuts_short_leaves_no_part_of_a_shard(masw):
    arguments, limits = study(), resource.getrlimit(resource.RLIMIT_FSIZE)
    masw(f"run {arguments} --out compiled")
    resource.setrlimit(resource.RLIMIT_FSIZE, (8000, limits[1]))
    try:
        outcome = masw(f"run {arguments} --out run")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert outcome.refuses("Cannot write", "shards/", code=1) and not list(Path("run/shards").iterdir())
    assert masw(f"run {arguments} --out run").code == 0 and is_as_undisturbed()


def flip(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 3] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("pattern", ["shards/000004-*", "summary-*"])
@pytest.mark.parametrize(
    ("damage", "word"),
    [(Path.unlink, "missing"), (lambda path: os.truncate(path, 500), "cut short"), (flip, "changed")],
)
def test_a_damaged_file_is_named_and_repaired(masw, pattern, damage, word):
    masw(f"run {study()} --out run")
    (victim,) = Path("run").glob(pattern)
    others = {path: when for path, when in shard_files().items() if path != victim}
    damage(victim)
    verified = masw("verify run")
    assert verified.code == 1 and victim.name in verified.out and word in verified.out
    for line in ["sql run 'SELECT count(*) FROM designs'"] + ["best run"] * (damage is not flip):
        assert masw(line).refuses(victim.name, "repair", code=1)
    assert masw(f"run {study()} --out run").code == 0
    assert others.items() <= shard_files().items() and is_as_undisturbed()


def test_a_shard_that_always_fails_ends_the_run_with_its_cause(masw, monkeypatch):
    solve = running.solve

    def failing(family, assignment, *rest):
        return 1 / 0 if assignment.stage.sizes[0].m == 7 else solve(family, assignment, *rest)

    with monkeypatch.context() as broken:
        broken.setattr(running, "solve", failing)
        assert masw(f"run {study()} --out run").refuses("Shard 5 failed", "ZeroDivisionError", code=1)
    assert done() == 5 and masw(f"run {study()} --out run").code == 0 and is_as_undisturbed()


def test_a_writer_whose_folder_was_taken_over_stops(masw, monkeypatch):
    solve = running.solve

    def overtaken(*arguments):
        Path("run/.masw-owner").write_text("another run's token")
        return solve(*arguments)

    with monkeypatch.context() as rival:
        rival.setattr(running, "solve", overtaken)
        assert masw(f"run {study()} --out run").refuses("Another run has taken over", code=1)
    assert masw(f"run {study()} --out run").code == 0 and is_as_undisturbed()


@pytest.mark.parametrize("name", ["notes.txt", "manifest.json", "shards"])
def test_someones_other_files_are_never_touched(masw, name):
    Path("mine").mkdir()
    Path("mine", name).write_text("{}")
    assert masw(f"run {study()} --out mine").refuses("folder")
    assert [(path.name, path.read_text()) for path in Path("mine").iterdir()] == [(name, "{}")]


def test_another_configuration_is_refused_by_its_key(masw):
    masw(f"run {study()} --out run")
    assert masw(f"run {study()} test.alpha=0.1 --out run").refuses("test.alpha was 0.05, now 0.1")
    assert masw_dist.open_run("run").status()["complete"]
