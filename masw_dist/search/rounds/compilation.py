"""Compile a search's kernels, or load them from the cache. On first use a second process takes half of them."""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from masw_dist.search.dominance import reduce
from masw_dist.search.estimates import scored
from masw_dist.search.exact.branching import explore
from masw_dist.search.exact.root import solve_root
from masw_dist.search.kernel_cache import is_waiting
from masw_dist.search.references import compile_for
from masw_dist.search.relaxation.closest_point import blank_ellipsoid, is_empty
from masw_dist.search.relaxation.formulation import formulate
from masw_dist.search.relaxation.goal import Goal
from masw_dist.search.relaxation.quadratic import blank_programme, newton_step
from masw_dist.search.relaxation.subspace import Subspace
from masw_dist.search.scoring import score
from masw_dist.search.stochastic import restarts
from masw_dist.search.stochastic.annealing import neighbours
from masw_dist.search.stochastic.objective import objective_of
from masw_dist.trial.model import Model
from masw_dist.trial.space import Size, Space
from masw_dist.trial.study import Study
from masw_dist.trial.table import SequenceTable, sequence_table

_GOAL = Goal("A", np.full((1, 2), np.inf))


def warm_up(study: Study, size: Size) -> None:
    """`size` is any of the study's own."""
    with _without_collection(), _second_process(study, size):
        solve_root(_any_subspace(study), _GOAL)
    _warm_scoring(study, size)
    if study.search.method == "stochastic":  # exact search loads them when it needs them
        _warm_heuristics(study)


def _any_subspace(study: Study) -> Subspace:
    """The relaxation's and the heuristics' kernels are the same for every model."""
    return Subspace(sequence_table(Study(Space(3), Model(icc=0.1), search=study.search), 3, 2), 4, 1)


def _warm_scoring(study: Study, size: Size) -> None:
    table, rows = sequence_table(study, size.periods, size.m), np.zeros((2, 2), np.int64)
    score(table, rows)  # one sequence alone is in doubt, so this reaches the rule of identifiability too
    plain = replace(study.scenarios[0], test=replace(study.test, df=None))  # no power is computed in a kernel
    table = SequenceTable(plain, size.m, table.sequences)
    reduce([scored(table, rows, 1, np.tile(np.eye(study.effects), (2, 1, 1)))], plain)


def _warm_heuristics(study: Study) -> None:
    relaxed = formulate(_any_subspace(study), _GOAL, ())
    near = None if restarts.is_crossing(study) else neighbours(relaxed.subspace.table.sequences)
    objective = objective_of(relaxed, [0], _GOAL.caps, pooled=False)
    restarts.restart(objective, near, np.arange(4), 100, np.random.default_rng(0))


@contextmanager
def _without_collection() -> Iterator[None]:
    """The compiler makes millions of objects, and frees few."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@contextmanager
def _second_process(study: Study, size: Size) -> Iterator[None]:
    """If it fails, or cannot start, its kernels are compiled here."""
    process = None
    if is_waiting(explore) and sys.executable:
        command = [sys.executable, "-P", "-c", f"import {__name__} as own; own._help()"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        quiet = subprocess.DEVNULL
        with suppress(OSError):
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, env=environment)
            assert process.stdin is not None
            with process.stdin:
                pickle.dump((study, size), process.stdin)
    try:
        yield
        if process is not None:
            process.wait()
    finally:
        if process is not None:
            process.kill()
            process.wait()


def _help() -> None:
    study, size = pickle.load(sys.stdin.buffer)
    with _without_collection():
        values = np.empty(0)  # these two come first, since the other process will soon link them into its tree search
        compile_for(is_empty, blank_ellipsoid(1), values, values, values, 0.0)
        compile_for(newton_step, blank_programme(1, 1), 0, 0)
        _warm_scoring(study, size)
        _warm_heuristics(study)
