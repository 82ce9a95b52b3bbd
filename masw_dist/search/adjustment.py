"""The formulas of `trial.kenward_roger`, compiled, with a design in each lane so that they are vectorised.

Every quantity is a row of one working array, and nearly every step adds products of its rows to another. Those steps
depend only on the numbers of parameters, so they are listed once, and a small kernel carries out the list.

The results do not change if the variance parameters are mixed linearly. So the last is replaced by the scale of V,
whose derivative is V itself. Its P is the information, its Q_ab is P_b, and it adds nothing to the adjusted covariance.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import combinations_with_replacement, count, product, starmap
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types, uint64
from numba.core.cgutils import alloca_once_value, for_range_slice
from numba.extending import intrinsic

from masw_dist.search.jit import kernel
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.power.rejection import Estimates

_LANES = 16
_NUMBERS = np.array([[1], [-1], [0.5], [-0.5]])
_ONE, _MINUS_ONE, _HALF, _MINUS_HALF, _FIRST_TERM = range(5)  # rows
_SOUND = 1e4  # variance inflation, summed over the parameters, below which few digits are lost
_Matrix = dict[tuple[int, int], int]  # the row of each entry


class _Program(NamedTuple):
    """A step is its target row, the end of its run of `factors`, and whether it takes the sum's reciprocal."""

    steps: Ints
    factors: Ints  # two rows, to be multiplied
    results: Ints


def flat_terms(actual: Floats, p: Floats, q: Floats, j: Floats, scales: Floats) -> Floats:
    """By sequence, the upper triangles of its terms. Q_ab is only used with Q_ba, so their mean stands for both."""
    change = np.vstack([np.eye(len(scales))[:-1], scales])
    p = p[:, :-1]
    q = (q + q.mT)[:, :-1, :-1] / 2
    j = change @ j @ change.T
    matrix = np.triu_indices(actual.shape[1])
    pairs = np.triu_indices(p.shape[1])
    parts = (actual[:, *matrix], p[:, :, *matrix], q[:, *pairs][:, :, *matrix], j[:, *np.triu_indices(len(scales))])
    return np.ascontiguousarray(np.hstack([part.reshape(len(actual), -1) for part in parts]))


def adjusted(terms: Floats, shape: tuple[int, int, int], rows: Ints, copies: int) -> tuple[Estimates, np.ndarray]:
    """`shape` counts the fixed parameters, the variance parameters and the effects.

    It also says which designs are sound. Where the information or J is nearly singular, the estimates mean nothing.
    """
    program = _program(*shape)
    effects = shape[2]
    found = np.empty((len(program.results), len(rows)))
    memory = np.empty((_FIRST_TERM + terms.shape[1] + len(program.steps) + 1) * _LANES)
    work = memory[-memory.ctypes.data % 64 // 8 :][: len(memory) - _LANES].reshape(-1, _LANES)  # on cache lines
    work[:_FIRST_TERM] = _NUMBERS
    _run(*program, terms, np.ascontiguousarray(rows, np.int16), float(copies), work, np.empty(terms.shape[1]), found)
    cells = effects**2
    square = (len(rows), effects, effects)
    covariance = found[:cells].T
    wider = found[cells : 2 * cells].T
    df = found[2 * cells : 2 * cells + effects].T
    inflation = found[2 * cells + effects :][:2]
    pivots = found[2 * cells + effects :][2:]
    sound = (inflation.max(axis=0) < _SOUND) & (pivots.min(axis=0) > 0)
    return Estimates(covariance.reshape(square), wider.reshape(square), df), sound


class _Writer:
    """Lists steps. Each method returns the rows that will hold its result."""

    def __init__(self, first_free: int) -> None:
        self.steps: list[tuple[int, int, bool]] = []
        self.factors: list[tuple[int, int]] = []
        self.pivots: list[int] = []
        self._free = count(first_free)

    def dot(self, factors: Iterable[tuple[int, int]], reciprocal: bool = False) -> int:
        self.factors += factors
        self.steps.append((next(self._free), len(self.factors), reciprocal))
        return self.steps[-1][0]

    def inverse(self, matrix: _Matrix, size: int) -> _Matrix:
        """By symmetric elimination. `ratio` is minus each eliminated entry over its pivot."""
        upper, ratio, inverse = (dict[tuple[int, int], int]() for _ in range(3))
        reciprocals = []
        for i in range(size):
            for j in range(i, size):
                upper[i, j] = self.dot([(matrix[i, j], _ONE), *((ratio[k, i], upper[k, j]) for k in range(i))])
            reciprocals.append(self.dot([(upper[i, i], _ONE)], reciprocal=True))
            negated = self.dot([(reciprocals[i], _MINUS_ONE)])
            ratio |= {(i, j): self.dot([(upper[i, j], negated)]) for j in range(i + 1, size)}
            self.pivots.append(upper[i, i])
        for i in reversed(range(size)):
            for j in reversed(range(i, size)):
                later = [(ratio[i, k], inverse[k, j]) for k in range(i + 1, size)]
                inverse[i, j] = inverse[j, i] = self.dot(later + [(reciprocals[i], _ONE)] * (i == j))
        return inverse


def _symmetric(rows: Iterator[int], size: int) -> _Matrix:
    upper = {cell: next(rows) for cell in combinations_with_replacement(range(size), 2)}
    return upper | {(j, i): row for (i, j), row in upper.items()}


@lru_cache(maxsize=16)
def _program(size: int, parameters: int, effects: int) -> _Program:
    """The results: Phi's and the adjusted Phi's blocks of effects, the df, the two inflations, and every pivot."""
    every = range(size)
    kinds = range(parameters - 1)
    last = range(size - effects, size)
    terms = count(_FIRST_TERM)
    pairs = list(combinations_with_replacement(kinds, 2))
    cells = list(product(every, every))
    actual = _symmetric(terms, size)
    p = [_symmetric(terms, size) for _ in kinds]
    q = {pair: _symmetric(terms, size) for pair in pairs}
    first_sum = _symmetric(terms, parameters)
    writer = _Writer(next(terms))
    dot = writer.dot
    phi = writer.inverse(actual, size)
    turned = [{(i, j): dot((own[i, k], phi[k, j]) for k in every) for i, j in cells} for own in p]  # P_a Phi

    def j_entry(a: int, b: int) -> int:
        if b not in kinds:
            trace = [(turned[a][i, i] if a in kinds else _ONE, _MINUS_HALF) for i in every]
            return dot([(first_sum[a, b], _ONE), *trace])
        lost = dot((phi[cell], q[a, b][cell]) for cell in cells)
        regained = dot((turned[a][i, j], turned[b][j, i]) for i, j in cells)
        return dot([(first_sum[a, b], _ONE), (lost, _MINUS_ONE), (regained, _HALF)])

    w = writer.inverse(
        _symmetric(starmap(j_entry, combinations_with_replacement(range(parameters), 2)), parameters), parameters
    )
    twice = {pair: dot([(w[pair], _ONE)] * (1 + (pair[0] != pair[1]))) for pair in pairs}
    triangle = combinations_with_replacement(every, 2)
    mean_q = _symmetric((dot((twice[pair], q[pair][cell]) for pair in pairs) for cell in triangle), size)
    columns = list(product(every, last))
    q_phi = {(i, e): dot((mean_q[i, k], phi[k, e]) for k in every) for i, e in columns}
    slopes = [{(i, e): dot((phi[i, k], own[k, e]) for k in every) for i, e in columns} for own in turned]  # Phi P_a Phi
    mixed = [{cell: dot((w[a, b], slopes[b][cell]) for b in kinds) for cell in columns} for a in kinds]
    wider = []
    df = []
    for e, f in product(last, last):
        gain = dot((phi[e, k], q_phi[k, f]) for k in every)
        loss = dot((turned[a][k, e], mixed[a][k, f]) for a in kinds for k in every)
        wider.append(dot([(phi[e, f], _ONE), *[(gain, _ONE), (loss, _MINUS_ONE)] * 2]))
    for e in last:
        g = [*(own[e, e] for own in slopes), phi[e, e]]
        weighted = [dot((w[a, b], slope) for b, slope in enumerate(g)) for a in range(parameters)]
        over_spread = dot(zip(g, weighted, strict=True), reciprocal=True)
        df.append(dot([(dot([(phi[e, e], phi[e, e])]), over_spread)] * 2))
    inflation = [
        dot((actual[i, i], phi[i, i]) for i in every),
        dot((first_sum[a, a], w[a, a]) for a in range(parameters)),
    ]
    results = [*(phi[cell] for cell in product(last, last)), *wider, *df, *inflation, *writer.pivots]
    return _Program(np.array(writer.steps), np.array(writer.factors), np.array(results))


@intrinsic
def _sum_products(_: Any, work: Any, target: Any, factors: Any, start: Any, end: Any) -> Any:
    """Into the target row. Written as a plain loop, the sum would not stay in registers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        row = ir.VectorType(ir.DoubleType(), _LANES)
        number = ir.IntType(64)
        rows = builder.bitcast(context.make_array(work)(context, builder, arguments[0]).data, row.as_pointer())
        places = context.make_array(factors)(context, builder, arguments[2]).data
        total = alloca_once_value(builder, row([0.0] * _LANES))
        with for_range_slice(builder, arguments[3], arguments[4], number(1)) as (pair, _):
            left, right = (builder.add(builder.add(pair, pair), number(side)) for side in (0, 1))
            left, right = (builder.gep(rows, [builder.load(builder.gep(places, [at]))]) for at in (left, right))
            term = builder.fmul(builder.load(left, align=8), builder.load(right, align=8))
            builder.store(builder.fadd(builder.load(total), term), total)
        builder.store(builder.load(total), builder.gep(rows, [arguments[1]]), align=8)

    return types.void(work, types.int64, factors, types.int64, types.int64), generate


@kernel
def _run(
    steps: Ints,
    factors: Ints,
    results: Ints,
    terms: Floats,
    rows: Ints,
    copies: float,
    work: Floats,
    summed: Floats,
    found: Floats,
) -> None:
    for first in range(0, len(rows), _LANES):
        for lane in range(_LANES):
            if first + lane < len(rows):  # spare lanes repeat the last design
                for entry in range(len(summed)):
                    summed[entry] = 0.0
                for level in range(rows.shape[1]):
                    index = uint64(rows[first + lane, level])
                    for entry in range(len(summed)):
                        summed[entry] += terms[index, entry]
            for entry in range(len(summed)):
                work[uint64(_FIRST_TERM + entry), lane] = summed[entry] * copies
        start = 0
        for step in range(len(steps)):
            _sum_products(work, steps[step, 0], factors, start, steps[step, 1])
            start = steps[step, 1]
            if steps[step, 2]:
                for lane in range(_LANES):
                    work[uint64(steps[step, 0]), lane] = 1 / work[uint64(steps[step, 0]), lane]
        for place in range(len(results)):
            for lane in range(min(_LANES, len(rows) - first)):
                found[place, uint64(first + lane)] = work[uint64(results[place]), lane]
