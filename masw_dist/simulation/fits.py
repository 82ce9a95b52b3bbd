"""What all fits share: their result, and Newton's method on many trials at once."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from masw_dist.trial.design import Floats, Ints

Flags = NDArray[np.bool_]

LONGEST_STEP = 2.0  # on the log or logit scale
LARGEST_ERROR = 100.0  # there, a standard error beyond this means that the estimate is running off to infinity
_MOST_STEPS = 100
_MOST_HALVINGS = 30
_CONVERGED = 1e-11  # the squared length of the next step, in standard errors
_SLACK = 1e-5  # a rise in minus the log-likelihood that quadrature or rounding could cause


class Fits(NamedTuple):
    """By trial."""

    estimates: Floats
    covariance: Floats  # as the tests take it: adjusted, under Kenward and Roger's method
    variances: Floats  # by variance component
    converged: Flags
    df: Floats | None = None  # by hypothesis, where each trial has its own


class Trials(Protocol):
    """What generates trials of one design, and fits them."""

    @property
    def method(self) -> str: ...

    @property
    def values_per_trial(self) -> int:
        """In the largest working array."""

    def run(self, random: np.random.Generator, trials: int, delta: Floats) -> Fits: ...


class Surface(NamedTuple):
    """Minus a log-likelihood and its derivatives, by trial."""

    value: Floats
    gradient: Floats
    hessian: Floats


def positive_inverse(hessian: Floats) -> Floats:
    """The inverse, with any negative curvature turned positive so that a step still goes downhill."""
    scale = 1 / np.sqrt(np.abs(np.diagonal(hessian, axis1=1, axis2=2)) + 1e-100)
    values, vectors = np.linalg.eigh(hessian * scale[:, :, None] * scale[:, None, :])
    vectors = vectors * scale[:, :, None]
    return vectors / np.maximum(np.abs(values), 1e-13)[:, None, :] @ vectors.mT


def minimise(
    surface: Callable[[Floats, Ints], Surface],
    start: Floats,
    floor: Floats,
    ceiling: Floats | float = np.inf,
    longest_step: Floats | float = np.inf,
) -> tuple[Floats, Flags]:
    """By trial: the parameters, each from its floor to its ceiling, and whether they converged.

    `surface` takes parameters and the indices of their trials.
    """
    _keep_freed_memory()
    parameters = start.copy()
    converged = np.zeros(len(start), bool)
    active = np.arange(len(start))
    here = surface(parameters, active)
    for _ in range(_MOST_STEPS):
        step = _newton_step(here, parameters[active] <= floor, parameters[active] >= ceiling)
        done = -(step * here.gradient).sum(axis=1) < _CONVERGED
        converged[active[done]] = True
        step /= np.maximum(1, np.abs(step / longest_step).max(axis=1, keepdims=True))
        moved = np.zeros(len(active), bool)
        waiting = np.flatnonzero(~done)
        for _ in range(_MOST_HALVINGS):
            if not len(waiting):
                break
            tried = np.clip(parameters[active[waiting]] + step[waiting], floor, ceiling)
            there = surface(tried, active[waiting])
            better = there.value <= here.value[waiting] + _SLACK + 1e-14 * np.abs(here.value[waiting])
            parameters[active[waiting[better]]] = tried[better]
            for old, new in zip(here, there, strict=True):
                old[waiting[better]] = new[better]
            moved[waiting[better]] = True
            waiting = waiting[~better]
            step /= 2
        active = active[moved]
        here = Surface(*(part[moved] for part in here))
        if not len(active):
            break
    return parameters, converged


@cache
def _keep_freed_memory() -> None:
    """Otherwise glibc gives each step's arrays back to the system, and up to half the time goes on getting them again.

    It keeps blocks as large as the largest that was freed, up to 32 MB: see M_MMAP_THRESHOLD in mallopt(3).
    """
    np.empty(30_000_000, np.uint8)


def _newton_step(here: Surface, at_floor: Flags, at_ceiling: Flags) -> Floats:
    """A parameter at a bound is held there if the gradient, or else the step, would take it beyond."""
    held = at_floor & (here.gradient > 0) | at_ceiling & (here.gradient < 0)
    while True:
        hessian = np.where(held[:, :, None] | held[:, None, :], np.eye(held.shape[1]), here.hessian)
        step = -(positive_inverse(hessian) @ (here.gradient * ~held)[:, :, None])[:, :, 0] * ~held
        blocked = at_floor & (step < 0) | at_ceiling & (step > 0)
        if not blocked.any():
            return step
        held |= blocked
