"""What the fits of both outcomes share: the trial's layout, their result, and Newton's method on many trials."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from masw_dist.trial.design import UNOBSERVED, Floats, Ints, allocation
from masw_dist.trial.identifiability import independent_columns
from masw_dist.trial.matrices import fixed_effects
from masw_dist.trial.model import Model

Flags = NDArray[np.bool_]

_MOST_STEPS = 100
_MOST_HALVINGS = 30
_CONVERGED = 1e-11  # the squared length of the next step, in standard errors
_SLACK = 1e-5  # a rise in minus the log-likelihood that quadrature or rounding could cause


class Layout(NamedTuple):
    fixed: Floats  # by cluster, period and parameter: full rank, the effects last, zero where unobserved
    observed: Flags  # by cluster and period
    sizes: Floats  # m, by cluster
    effects: int


class Fits(NamedTuple):
    """By trial."""

    estimates: Floats
    covariance: Floats
    variances: Floats  # by variance component
    converged: Flags


class Surface(NamedTuple):
    """Minus a log-likelihood and its derivatives, by trial."""

    value: Floats
    gradient: Floats
    hessian: Floats


def layout_of(model: Model, arms: int, rows: Sequence[str], sizes: Sequence[int]) -> Layout:
    """Of a design whose effects are identifiable."""
    cells = allocation(rows)
    fixed = fixed_effects(model, arms, cells)
    kept = independent_columns((fixed.mT @ fixed).sum(axis=0))
    return Layout(fixed[:, :, kept], cells != UNOBSERVED, np.array(sizes, float), model.count_effects(arms))


def positive_inverse(hessian: Floats) -> Floats:
    """The inverse, with any negative curvature turned positive so that a step still goes downhill."""
    scale = 1 / np.sqrt(np.abs(np.diagonal(hessian, axis1=1, axis2=2)) + 1e-100)
    values, vectors = np.linalg.eigh(hessian * scale[:, :, None] * scale[:, None, :])
    vectors = vectors * scale[:, :, None]
    return vectors / np.maximum(np.abs(values), 1e-13)[:, None, :] @ vectors.mT


def minimise(
    surface: Callable[[Floats, Ints], Surface], start: Floats, floor: Floats, longest_step: float = np.inf
) -> tuple[Floats, Flags]:
    """By trial: the parameters, none below its floor, and whether they converged.

    `surface` takes parameters and the indices of their trials.
    """
    parameters, converged = start.copy(), np.zeros(len(start), bool)
    active = np.arange(len(start))
    here = surface(parameters, active)
    for _ in range(_MOST_STEPS):
        step = _newton_step(here, parameters[active] <= floor)
        done = -(step * here.gradient).sum(axis=1) < _CONVERGED
        converged[active[done]] = True
        step /= np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / longest_step)
        moved, waiting = np.zeros(len(active), bool), np.flatnonzero(~done)
        for _ in range(_MOST_HALVINGS):
            if not len(waiting):
                break
            tried = np.maximum(parameters[active[waiting]] + step[waiting], floor)
            there = surface(tried, active[waiting])
            better = there.value <= here.value[waiting] + _SLACK + 1e-14 * np.abs(here.value[waiting])
            parameters[active[waiting[better]]] = tried[better]
            for old, new in zip(here, there, strict=True):
                old[waiting[better]] = new[better]
            moved[waiting[better]] = True
            waiting = waiting[~better]
            step /= 2
        active, here = active[moved], Surface(*(part[moved] for part in here))
        if not len(active):
            break
    return parameters, converged


def _newton_step(here: Surface, at_floor: Flags) -> Floats:
    """A parameter at its floor is held there if the gradient, or else the step, would take it lower."""
    held = at_floor & (here.gradient > 0)
    while True:
        hessian = np.where(held[:, :, None] | held[:, None, :], np.eye(held.shape[1]), here.hessian)
        step = -(positive_inverse(hessian) @ (here.gradient * ~held)[:, :, None])[:, :, 0] * ~held
        blocked = at_floor & (step < 0)
        if not blocked.any():
            return step
        held |= blocked
