"""Compile a search's kernels, or load them from the cache. On first use a second process takes half of them."""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from masw_dist.problem import Family, Problem
from masw_dist.problem.caps import no_caps
from masw_dist.problem.family import small_problem
from masw_dist.search.dominance import compile_dominance, points_of, undominated
from masw_dist.search.exact.branching import explore
from masw_dist.search.exact.root import solve_root
from masw_dist.search.kernel_cache import is_waiting
from masw_dist.search.references import compile_for
from masw_dist.search.relaxation.closest_point import blank_ellipsoid, is_empty
from masw_dist.search.relaxation.formulation import formulate
from masw_dist.search.relaxation.goal import Goal
from masw_dist.search.relaxation.quadratic import blank_programme, newton_step
from masw_dist.search.scoring import score
from masw_dist.search.stochastic import restarts
from masw_dist.search.stochastic.objective import objective_of
from masw_dist.search.texts import design_texts


def warm_up(family: Family) -> None:
    """The relaxation's and the heuristics' kernels are the same for every problem."""
    problem = small_problem()
    with _without_collection(), _second_process(family):
        solve_root(problem, _any_goal(problem))
    _warm_scoring(family)
    if family.search.method == "stochastic":  # exact search loads them when it needs them
        _warm_heuristics(family)


def _any_goal(problem: Problem) -> Goal:
    return Goal("A", no_caps(problem.effects))


def _warm_scoring(family: Family) -> None:
    table = family.table(family.sizes[0].periods, family.sizes[0].m)
    rows = np.zeros((2, 2), np.int64)
    covariance, determinant = score(table.blocks[0], rows)  # in doubt, so it reaches the rule of identifiability too
    undominated(points_of(np.zeros(2), np.ones(covariance.shape), determinant))
    design_texts(small_problem().variables, rows)


def _warm_heuristics(family: Family) -> None:
    problem = small_problem()
    root = formulate(problem, _any_goal(problem), [], None, to_branch=False)
    by_cross_entropy = family.search.method == "stochastic" and family.search.algorithm == "cross_entropy"
    near = None if by_cross_entropy else restarts.near_variables(root)
    objective = objective_of(root, [0], root.goal.caps, pooled=False)
    restarts.restart(objective, near, np.arange(problem.units), 100, np.random.default_rng(0))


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
def _second_process(family: Family) -> Iterator[None]:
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
                pickle.dump(family, process.stdin)
    try:
        yield
        if process is not None:
            compile_dominance()  # the other process has more left to do
            process.wait()
    finally:
        if process is not None:
            process.kill()
            process.wait()


def _help() -> None:
    family = pickle.load(sys.stdin.buffer)
    with _without_collection():
        values = np.empty(0)  # these two come first, since the other process will soon link them into its tree search
        compile_for(is_empty, blank_ellipsoid(1), values, values, values, 0.0)
        compile_for(newton_step, blank_programme(1, 1), 0, 0)
        _warm_scoring(family)
        _warm_heuristics(family)
