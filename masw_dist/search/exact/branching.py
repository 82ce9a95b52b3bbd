"""Depth-first branch and bound, on the counts and on tallies of them."""

from typing import NamedTuple

import numpy as np

from masw_dist.search.jit import inner, outer
from masw_dist.search.references import borrow
from masw_dist.search.relaxation.curvature import add_multiple
from masw_dist.search.relaxation.formulation import Relaxed
from masw_dist.search.relaxation.newton import Stopping, Workspace, relax
from masw_dist.search.relaxation.problem import FIRST_WHOLE, Node, Problem
from masw_dist.trial.criteria import ROUNDING_TOLERANCE
from masw_dist.trial.design import Floats, Ints

_WHOLE = 1e-3  # a count this close to a whole number is not worth branching on
_SUSPECT = 1e-3  # a node whose least pivot is below this share of the even design's may hold no identifiable design
_STACK_ENTRIES = 2_000_000
BOUND, SLACK, CHOICE, DISTANCE, PROPOSED = range(5)  # the columns of `origins`


class Tree(NamedTuple):
    """The stack of open nodes, and what branching has gained so far."""

    lower: Floats
    upper: Floats
    counts: Floats
    weights: Floats
    origins: Floats  # the parent's bound and slack, the branch taken, its distance, and a hash of the last proposal
    gains: Floats  # by branch, down and up in turn: the sum of gains for each unit of distance, and their number
    patterns: Floats  # A'A, flat, for each of the table's sequences
    sequences: Ints  # those that the problem holds
    pattern: Floats  # room for their sum
    values: Floats  # and for the counts and tallies of one node


def plant(relaxed: Relaxed, bound: float, gains: Floats, depth: int | None = None) -> Tree:
    root, patterns = relaxed.root, np.ascontiguousarray(relaxed.subspace.table.information.pattern)
    depth = depth or min(2048, max(64, _STACK_ENTRIES // len(root.lower)))
    lower, upper, counts, weights = (np.empty((depth, len(values))) for values in root)
    origins = np.empty((depth, 5))
    lower[0], upper[0], counts[0], weights[0] = root
    origins[0] = bound, 0, -1, 0, -1
    flat = patterns.reshape(len(patterns), -1)
    room = np.empty(flat.shape[1]), np.empty(len(root.lower))
    return Tree(lower, upper, counts, weights, origins, gains, flat, relaxed.sequences, *room)


@outer
def explore(
    given: tuple[Problem, Tree, Workspace, Stopping], height: int, steps: int, proposals: Floats
) -> tuple[int, int, int, float]:
    """Work on the `height` open nodes, for about this many Newton steps or until `proposals` is full.

    A proposal is a design that may beat the cutoff: the caller scores it. Returns the new height, the steps taken,
    the number of proposals, and the least bound of any node given up because the stack was full. With no room for
    proposals it relaxes only the top node, and leaves its bound in `origins`.
    """
    problem, tree, work, stopping = borrow(given[0]), borrow(given[1]), borrow(given[2]), borrow(given[3])
    origins, cutoff, abandoned, taken, proposed = tree.origins, stopping.cutoff, np.inf, 0, 0
    while height > 0 and taken < steps and proposed < max(1, len(proposals)):
        height = top = height - 1
        if origins[top, BOUND] >= cutoff:
            continue
        node = borrow(Node(tree.lower[top], tree.upper[top], tree.counts[top], tree.weights[top]))
        bound, slack, weakest, used = relax(problem, node, stopping, work)
        origins[top, BOUND], taken = max(bound, origins[top, BOUND]), taken + used + 1
        if len(proposals) == 0:
            break
        if origins[top, CHOICE] >= 0:
            branch = int(origins[top, CHOICE])
            tree.gains[branch, 0] += min(max(origins[top, SLACK] - slack, 0.0), 0.1) / origins[top, DISTANCE]
            tree.gains[branch, 1] += 1
        if bound >= cutoff:
            continue
        undecided, effects = _settle(problem, node, tree.values), work.moved.shape[1]
        if undecided < 0 or (weakest < _SUSPECT and not _may_identify(tree, node.upper, effects)):
            continue
        choice = _choose(tree, node)
        if choice < 0:
            signature = _round(node, tree.values, proposals[proposed])
            if signature > 0 and (signature != origins[top, PROPOSED] or undecided == 0):
                origins[top, PROPOSED], proposed = signature, proposed + 1
            if undecided == 0:
                continue
            choice = _fullest(node, tree.values)
        if top + 2 > len(origins):
            abandoned = min(abandoned, origins[top, BOUND])
            continue
        place, nearby = choice - len(node.counts) - FIRST_WHOLE, work.ellipsoid.nearby
        _split(tree, top, choice, nearby[place] if 0 <= place < len(nearby) else tree.values[choice], slack)
        height += 2
    return height, taken, proposed, abandoned


@inner
def _settle(problem: Problem, node: Node, values: Floats) -> int:
    """Narrow the counts by their sum, and find the value of each count and tally.

    Returns how many counts are still open, or -1 if the node is empty.
    """
    lower, upper, counts = node.lower, node.upper, node.counts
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
        for tally in range(len(problem.tallies) if values[sequence] > 0 else 0):
            values[sequences + tally] += values[sequence] * problem.tallies[tally, sequence]
    return undecided


@inner
def _may_identify(tree: Tree, upper: Floats, effects: int) -> bool:
    """`trial.identifiability.may_identify`, for the sequences that a node still allows."""
    total, size = tree.pattern, int(np.sqrt(len(tree.pattern) + 0.5))
    for entry in range(len(total)):
        total[entry] = 0.0
    for sequence in range(len(tree.sequences)):
        if upper[sequence] > 0:
            add_multiple(total, 1.0, tree.patterns[tree.sequences[sequence]], len(total))
    for pivot in range(size):
        total[pivot * (size + 1)] *= 1 - ROUNDING_TOLERANCE
    for pivot in range(size):
        if total[pivot * (size + 1)] > 0:
            for row in range(pivot + 1, size):
                factor = total[row * size + pivot] / total[pivot * (size + 1)]
                for column in range(pivot + 1, size):
                    total[row * size + column] -= factor * total[pivot * size + column]
        elif pivot >= size - effects:
            return False
    return True


@inner
def _choose(tree: Tree, node: Node) -> int:
    """The fractional count or tally whose two branches promise most, judging by earlier ones; -1 if there is none."""
    gains, values, sequences, choice, best = tree.gains, tree.values, len(node.counts), -1, -1.0
    for index in range(len(values)):
        share = values[index] - np.floor(values[index])
        fractional = _WHOLE < share < 1 - _WHOLE and node.lower[index] < values[index] < node.upper[index]
        if fractional and not sequences <= index < sequences + FIRST_WHOLE:
            promise = share * (1 - share) * (1 if index < sequences else 2)
            for branch in range(2 * index, 2 * index + 2):
                promise *= gains[branch, 0] / gains[branch, 1] + 1e-9 if gains[branch, 1] > 0 else 1.0
            if promise > best:
                choice, best = index, promise
    return choice


@inner
def _round(node: Node, values: Floats, proposal: Floats) -> float:
    """A hash of the rounded counts, or 0 if they are not a design of the right size."""
    total = signature = 0.0
    for sequence in range(len(proposal)):
        count = proposal[sequence] = np.floor(values[sequence] + 0.5)
        total, signature = total + count, signature + count * np.sqrt(sequence + np.pi)
    return signature if total == node.upper[len(proposal)] else 0.0


@inner
def _fullest(node: Node, values: Floats) -> int:
    """Of the open counts, the one farthest above its lower limit."""
    choice, best = -1, -1.0
    for sequence in range(len(node.counts)):
        if node.lower[sequence] < node.upper[sequence] and values[sequence] - node.lower[sequence] > best:
            choice, best = sequence, values[sequence] - node.lower[sequence]
    return choice


@inner
def _split(tree: Tree, top: int, choice: int, preferred: float, slack: float) -> None:
    """Replace a node by its two halves, with the one nearer to the preferred value on top."""
    lower, upper, origins, value = tree.lower, tree.upper, tree.origins, tree.values[choice]
    origins[top, SLACK] = slack
    _copy_up(lower, top)
    _copy_up(upper, top)
    _copy_up(tree.counts, top)
    _copy_up(tree.weights, top)
    _copy_up(origins, top)
    below = min(max(np.floor(value - _WHOLE), lower[top, choice]), upper[top, choice] - 1)
    down = top + (preferred - below < 0.5)
    up = 2 * top + 1 - down
    upper[down, choice], lower[up, choice] = below, below + 1
    origins[down, DISTANCE], origins[up, DISTANCE] = value - below, below + 1 - value
    origins[down, CHOICE] = 2 * choice if value - below >= _WHOLE else -1
    origins[up, CHOICE] = 2 * choice + 1 if below + 1 - value >= _WHOLE else -1


@inner
def _copy_up(stack: Floats, top: int) -> None:
    for index in range(stack.shape[1]):
        stack[top + 1, index] = stack[top, index]
