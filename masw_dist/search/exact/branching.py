"""Depth-first branch and bound, on the counts and on tallies of them."""

from typing import NamedTuple

import numpy as np

from masw_dist.search.jit import inner, kernel
from masw_dist.search.relaxation.newton import LEAST_RIDGE, Node, Problem, relax
from masw_dist.trial.criteria import ROUNDING_TOLERANCE
from masw_dist.trial.design import Floats

_WHOLE = 1e-3  # a count this close to a whole number is not worth branching on
_SUSPECT = 1e3  # times the even design's value: a node with such a bound may hold no identifiable design
_STACK_ENTRIES = 4_000_000
BOUND, CHOICE, DISTANCE, PROPOSED = range(4)  # the columns of `origins`


class Tree(NamedTuple):
    """The stack of open nodes, and what branching has gained so far."""

    lower: Floats
    upper: Floats
    counts: Floats
    weights: Floats
    origins: Floats  # the parent's bound, the branch taken, how far it moved, and a hash of the last design proposed
    gains: Floats  # by branch, down and up in turn: the sum of gains for each unit of distance, and their number
    whole: int  # the tallies before this one are not branched on
    patterns: Floats  # A'A, by sequence


def plant(root: Node, whole: int, patterns: Floats) -> Tree:
    depth = min(4096, max(64, _STACK_ENTRIES // len(root.lower)))
    lower, upper, counts, weights = (np.empty((depth, len(values))) for values in root)
    gains = np.zeros((2 * len(root.lower), 2))
    return Tree(lower, upper, counts, weights, np.empty((depth, 4)), gains, whole, patterns)


def restart(tree: Tree, root: Node, bound: float) -> None:
    tree.lower[0], tree.upper[0], tree.counts[0], tree.weights[0] = root
    tree.origins[0] = bound, -1, 0, -1


@kernel
def explore(
    problem: Problem, tree: Tree, height: int, cutoff: float, steps: int, proposals: Floats
) -> tuple[int, int, int, float]:
    """Work on the `height` open nodes, for about this many Newton steps or until `proposals` is full.

    A proposal is a design that may beat the cutoff: the caller scores it. Returns the new height, the steps taken,
    the number of proposals, and the least bound of any node given up because the stack was full.
    """
    lower, upper, counts, weights, origins, gains, _, patterns = tree
    sequences = counts.shape[1]
    taken = proposed = 0
    abandoned, values = np.inf, np.empty(lower.shape[1])
    while height and taken < steps and proposed < len(proposals):
        height = top = height - 1
        inherited = origins[top, BOUND]
        if inherited >= cutoff:
            continue
        node = Node(lower[top], upper[top], counts[top], weights[top])
        most = np.int64(10)  # a literal would compile `relax` again
        bound, used = relax(problem, node, cutoff, 1e-3, LEAST_RIDGE, most)  # type: ignore[arg-type]
        bound, taken = max(bound, inherited), taken + used + 1
        if origins[top, CHOICE] >= 0 and inherited > 0:
            branch = int(origins[top, CHOICE])
            gains[branch, 0] += min(min(bound, cutoff) / inherited - 1, 0.1) / origins[top, DISTANCE]
            gains[branch, 1] += 1
        if bound >= cutoff:
            continue
        undecided = _settle(problem, node, values)
        if undecided < 0 or (bound > _SUSPECT and not _may_identify(patterns, node.upper, problem.precisions.effects)):
            continue
        choice = _choose(tree, node, values)
        if choice < 0:
            total = signature = 0.0
            for sequence in range(sequences):
                count = proposals[proposed, sequence] = np.rint(values[sequence])
                total, signature = total + count, signature + count * np.sqrt(sequence + np.pi)
            if total == upper[top, sequences] and (signature != origins[top, PROPOSED] or not undecided):
                origins[top, PROPOSED] = signature
                proposed += 1
            if not undecided:
                continue
            for sequence in range(sequences):
                if lower[top, sequence] < upper[top, sequence] and (
                    choice < 0 or values[sequence] - lower[top, sequence] > values[choice] - lower[top, choice]
                ):
                    choice = sequence
        if top + 2 > len(lower):
            abandoned = min(abandoned, bound)
            continue
        _split(tree, top, choice, values[choice], bound)
        height += 2
    return height, taken, proposed, abandoned


@inner
def _settle(problem: Problem, node: Node, values: Floats) -> int:
    """Narrow the counts by their sum, and find the value of each count and tally.

    Returns how many counts are still open, or -1 if the node is empty.
    """
    lower, upper, counts, _ = node
    sequences, undecided = len(counts), 0
    missing, spare = upper[sequences], -upper[sequences]
    for sequence in range(sequences):
        missing, spare = missing - lower[sequence], spare + upper[sequence]
    if missing < 0 or spare < 0:
        return -1
    for index in range(len(values)):
        values[index] = 0.0
    for sequence in range(sequences):
        low, high = max(lower[sequence], upper[sequence] - spare), min(upper[sequence], lower[sequence] + missing)
        lower[sequence], upper[sequence], undecided = low, high, undecided + (low < high)
        values[sequence] = min(max(counts[sequence], low), high)
        if values[sequence] > 0:
            for tally in range(len(problem.tallies)):
                values[sequences + tally] += values[sequence] * problem.tallies[tally, sequence]
    return undecided


@inner
def _may_identify(patterns: Floats, upper: Floats, effects: int) -> bool:
    """`trial.identifiability.may_identify`, for the sequences that a node still allows."""
    size = patterns.shape[1]
    total = np.zeros((size, size))
    for row in range(size):
        for sequence in range(len(patterns)):
            if upper[sequence] > 0:
                for column in range(size):
                    total[row, column] += patterns[sequence, row, column]
        total[row, row] *= 1 - ROUNDING_TOLERANCE
    for pivot in range(size):
        if total[pivot, pivot] > 0:
            for row in range(pivot + 1, size):
                factor = total[row, pivot] / total[pivot, pivot]
                for column in range(pivot + 1, size):
                    total[row, column] -= factor * total[pivot, column]
        elif pivot >= size - effects:
            return False
    return True


@inner
def _choose(tree: Tree, node: Node, values: Floats) -> int:
    """The fractional count or tally whose two branches promise most, judging by earlier ones; -1 if there is none."""
    gains, sequences = tree.gains, len(node.counts)
    choice, best = -1, -1.0
    for index in range(len(values)):
        share = values[index] - np.floor(values[index])
        fractional = _WHOLE < share < 1 - _WHOLE and node.lower[index] < values[index] < node.upper[index]
        if fractional and not sequences <= index < sequences + tree.whole:
            promise = share * (1 - share)
            for branch in range(2 * index, 2 * index + 2):
                promise *= gains[branch, 0] / gains[branch, 1] + 1e-9 if gains[branch, 1] else 1.0
            if promise > best:
                choice, best = index, promise
    return choice


@inner
def _split(tree: Tree, top: int, choice: int, value: float, bound: float) -> None:
    """Replace a node by its two halves, with the one nearer to its optimum on top."""
    lower, upper, counts, weights, origins, _, _, _ = tree
    for index in range(lower.shape[1]):
        lower[top + 1, index], upper[top + 1, index] = lower[top, index], upper[top, index]
    for index in range(counts.shape[1]):
        counts[top + 1, index] = counts[top, index]
    for index in range(weights.shape[1]):
        weights[top + 1, index] = weights[top, index]
    origins[top + 1, PROPOSED] = origins[top, PROPOSED]
    below = min(max(np.floor(value - _WHOLE), lower[top, choice]), upper[top, choice] - 1)
    down, up = (top + 1, top) if value - below < 0.5 else (top, top + 1)
    upper[down, choice], lower[up, choice] = below, below + 1
    origins[down, BOUND], origins[down, CHOICE], origins[down, DISTANCE] = bound, 2 * choice, value - below
    origins[up, BOUND], origins[up, CHOICE], origins[up, DISTANCE] = bound, 2 * choice + 1, below + 1 - value
    for half in range(top, top + 2):
        if origins[half, DISTANCE] < _WHOLE:
            origins[half, CHOICE] = -1
