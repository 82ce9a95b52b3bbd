"""Depth-first branch and bound, on the counts and on constraint rows."""

from typing import NamedTuple

import numpy as np

from masw_dist.problem import InformationBlock
from masw_dist.problem.memo import kept_with_argument
from masw_dist.search.elimination import eliminate, triangles
from masw_dist.search.jit import inner, outer
from masw_dist.search.references import borrow
from masw_dist.search.relaxation.arrays import FIRST_WHOLE, Node, Relaxation
from masw_dist.search.relaxation.formulation import Root
from masw_dist.search.relaxation.newton import Stopping, Workspace, relax
from masw_dist.search.relaxation.row_sums import add_multiple
from masw_dist.trial.criteria import ROUNDING_TOLERANCE
from masw_dist.trial.design import Floats, Ints

_WHOLE = 1e-3  # a count this close to a whole number is not worth branching on
_SUSPECT = 1e-3  # a node whose least pivot is below this share of the even design's may hold no identifiable design
_STACK_ENTRIES = 2_000_000
BOUND, SLACK, CHOICE, DISTANCE, PROPOSED = range(5)  # the columns of `origins`


class Tree(NamedTuple):
    """The stack of open nodes, and the pseudocosts."""

    lower: Floats
    upper: Floats
    counts: Floats
    weights: Floats
    origins: Floats  # the parent's bound and slack, the branch taken, its distance, and a hash of the last proposal
    pseudocosts: Floats  # by branch, down and up in turn: the sum of gains for each unit of distance, and their number
    patterns: Floats  # A'A, as a triangle, for each of the problem's variables
    variables: Ints  # those that the relaxation holds
    pattern: Floats  # room for their sum
    diagonal: Floats  # for its elimination
    kept: np.ndarray
    values: Floats  # and for the counts and rows of one node


def tree_of(root: Root, bound: float, pseudocosts: Floats, depth: int | None = None) -> Tree:
    """With the root as its one open node."""
    node = root.node
    block = root.problem.table.blocks[0]
    patterns = _patterns(block)
    size = block.information.pattern.shape[1]
    depth = depth or min(2048, max(64, _STACK_ENTRIES // len(node.lower)))
    lower, upper, counts, weights = (np.empty((depth, len(values))) for values in node)
    room = np.empty(patterns.shape[1]), np.empty(size), np.empty(size, bool), np.empty(len(node.lower))
    tree = Tree(lower, upper, counts, weights, np.empty((depth, 5)), pseudocosts, patterns, root.kept, *room)
    open_node(tree, node, bound)
    return tree


@kept_with_argument
def _patterns(block: InformationBlock) -> Floats:
    return triangles(block.information.pattern)


def open_node(tree: Tree, node: Node, bound: float) -> None:
    """Put it at the bottom of the stack."""
    tree.lower[0], tree.upper[0], tree.counts[0], tree.weights[0] = node
    tree.origins[0] = bound, 0, -1, 0, -1


@outer
def explore(
    given: tuple[Relaxation, Tree, Workspace, Stopping], height: int, steps: int, proposals: Floats
) -> tuple[int, int, int, float]:
    """Work on the `height` open nodes, for about this many Newton steps or until `proposals` is full.

    A proposal is a design that may beat the cutoff: the caller scores it. Returns the new height, the steps taken,
    the number of proposals, and the least bound of any node given up because the stack was full. With no room for
    proposals it relaxes only the top node, and leaves its bound in `origins`.
    """
    relaxation = borrow(given[0])
    tree = borrow(given[1])
    work = borrow(given[2])
    stopping = borrow(given[3])
    origins = tree.origins
    cutoff = stopping.cutoff
    abandoned = np.inf
    taken = 0
    proposed = 0
    while height > 0 and taken < steps and proposed < max(1, len(proposals)):
        height = top = height - 1
        if origins[top, BOUND] >= cutoff:
            continue
        node = borrow(Node(tree.lower[top], tree.upper[top], tree.counts[top], tree.weights[top]))
        bound, slack, weakest, used = relax(relaxation, node, stopping, work)
        origins[top, BOUND] = max(bound, origins[top, BOUND])
        taken = taken + used + 1
        if len(proposals) == 0:
            break
        if origins[top, CHOICE] >= 0:
            branch = int(origins[top, CHOICE])
            tree.pseudocosts[branch, 0] += min(max(origins[top, SLACK] - slack, 0.0), 0.1) / origins[top, DISTANCE]
            tree.pseudocosts[branch, 1] += 1
        if bound >= cutoff:
            continue
        undecided = _settle(relaxation, node, tree.values)
        effects = work.tangents.forms.shape[1]
        if undecided < 0 or (weakest < _SUSPECT and not _may_identify(tree, node.upper, effects)):
            continue
        choice = _choose(tree, node)
        if choice < 0:
            signature = _round(node, tree.values, proposals[proposed])
            if signature > 0 and (signature != origins[top, PROPOSED] or undecided == 0):
                origins[top, PROPOSED] = signature
                proposed = proposed + 1
            if undecided == 0:
                continue
            choice = _fullest(node, tree.values)
        if top + 2 > len(origins):
            abandoned = min(abandoned, origins[top, BOUND])
            continue
        place = choice - len(node.counts) - FIRST_WHOLE
        nearby = work.ellipsoid.nearby
        _split(tree, top, choice, nearby[place] if 0 <= place < len(nearby) else tree.values[choice], slack)
        height += 2
    return height, taken, proposed, abandoned


@inner
def _settle(relaxation: Relaxation, node: Node, values: Floats) -> int:
    """Narrow the counts by their sum, and find the value of each count and row.

    Returns how many counts are still open, or -1 if the node is empty.
    """
    lower = node.lower
    upper = node.upper
    counts = node.counts
    variables = len(counts)
    undecided = 0
    missing = upper[variables]
    spare = -upper[variables]
    for variable in range(variables):
        missing = missing - lower[variable]
        spare = spare + upper[variable]
    if missing < 0 or spare < 0:
        return -1
    for index in range(len(values)):
        values[index] = 0.0
    for variable in range(variables):
        low = max(lower[variable], upper[variable] - spare)
        high = min(upper[variable], lower[variable] + missing)
        lower[variable] = low
        upper[variable] = high
        undecided = undecided + (low < high)
        values[variable] = min(max(counts[variable], low), high)
        for constraint in range(len(relaxation.constraints) if values[variable] > 0 else 0):
            values[variables + constraint] += values[variable] * relaxation.constraints[constraint, variable]
    return undecided


@inner
def _may_identify(tree: Tree, upper: Floats, effects: int) -> bool:
    """`trial.identifiability.may_identify`, for the variables that a node still allows."""
    total = tree.pattern
    size = len(tree.kept)
    for entry in range(len(total)):
        total[entry] = 0.0
    for variable in range(len(tree.variables)):
        if upper[variable] > 0:
            add_multiple(total, 1.0, tree.patterns[tree.variables[variable]], len(total))
    for column in range(size):
        tree.kept[column] = True
    eliminate(total, size, tree.diagonal, tree.kept, ROUNDING_TOLERANCE)
    identified = 0
    for column in range(size - effects, size):
        identified += tree.kept[column]
    return identified == effects


@inner
def _choose(tree: Tree, node: Node) -> int:
    """The fractional count or row whose two branches promise most, judging by earlier ones; -1 if there is none."""
    pseudocosts = tree.pseudocosts
    values = tree.values
    variables = len(node.counts)
    choice = -1
    best = -1.0
    for index in range(len(values)):
        share = values[index] - np.floor(values[index])
        fractional = _WHOLE < share < 1 - _WHOLE and node.lower[index] < values[index] < node.upper[index]
        if fractional and not variables <= index < variables + FIRST_WHOLE:
            promise = share * (1 - share) * (1 if index < variables else 2)
            for branch in range(2 * index, 2 * index + 2):
                promise *= pseudocosts[branch, 0] / pseudocosts[branch, 1] + 1e-9 if pseudocosts[branch, 1] > 0 else 1.0
            if promise > best:
                choice = index
                best = promise
    return choice


@inner
def _round(node: Node, values: Floats, proposal: Floats) -> float:
    """A hash of the rounded counts, or 0 if they are not a design of the right size."""
    total = signature = 0.0
    for variable in range(len(proposal)):
        count = proposal[variable] = np.floor(values[variable] + 0.5)
        total = total + count
        signature = signature + count * np.sqrt(variable + np.pi)
    return signature if total == node.upper[len(proposal)] else 0.0


@inner
def _fullest(node: Node, values: Floats) -> int:
    """Of the open counts, the one farthest above its lower limit."""
    choice = -1
    best = -1.0
    for variable in range(len(node.counts)):
        if node.lower[variable] < node.upper[variable] and values[variable] - node.lower[variable] > best:
            choice = variable
            best = values[variable] - node.lower[variable]
    return choice


@inner
def _split(tree: Tree, top: int, choice: int, preferred: float, slack: float) -> None:
    """Replace a node by its two halves, with the one nearer to the preferred value on top."""
    lower = tree.lower
    upper = tree.upper
    origins = tree.origins
    value = tree.values[choice]
    origins[top, SLACK] = slack
    _copy_up(lower, top)
    _copy_up(upper, top)
    _copy_up(tree.counts, top)
    _copy_up(tree.weights, top)
    _copy_up(origins, top)
    below = min(max(np.floor(value - _WHOLE), lower[top, choice]), upper[top, choice] - 1)
    down = top + (preferred - below < 0.5)
    up = 2 * top + 1 - down
    upper[down, choice] = below
    lower[up, choice] = below + 1
    origins[down, DISTANCE] = value - below
    origins[up, DISTANCE] = below + 1 - value
    origins[down, CHOICE] = 2 * choice if value - below >= _WHOLE else -1
    origins[up, CHOICE] = 2 * choice + 1 if below + 1 - value >= _WHOLE else -1


@inner
def _copy_up(stack: Floats, top: int) -> None:
    for index in range(stack.shape[1]):
        stack[top + 1, index] = stack[top, index]
