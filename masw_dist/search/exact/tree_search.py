"""Branch and bound on one goal, from some open nodes to those that the work allowed leaves open."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from masw_dist.results.trees import OpenNode, OpenTree
from masw_dist.search.exact.branching import BOUND, Tree, explore, open_node, tree_of
from masw_dist.search.exact.node_text import (
    packed_limits,
    packed_pseudocosts,
    places_of,
    unpacked_limits,
    unpacked_pseudocosts,
)
from masw_dist.search.exact.root import after_fixing, step_seconds
from masw_dist.search.exact.tolerance import Tolerance
from masw_dist.search.incumbents import Incumbents
from masw_dist.search.relaxation.formulation import Root
from masw_dist.search.relaxation.goal import Goal
from masw_dist.search.relaxation.newton import LEAST_RIDGE, Stopping, workspace_for
from masw_dist.search.work_limit import WorkLimit
from masw_dist.trial import limits
from masw_dist.trial.criteria import TIE
from masw_dist.trial.design import Floats

_ROOT = ""  # as a node's limits
_CALL_SECONDS = 0.02  # nominal, between looks at the clock
_OFFER_SECONDS = 3e-4
_MOST_PROPOSALS = 256
_LEAST_HEIGHT = 0.5  # of the gap: the first rungs are shares of this
_FIRST_RUNG = 0.2
_TELLING_WORK = 0.05  # nominal seconds: smaller trees say nothing of the next one
_MANY_VARIABLES = 100  # with more left, a much better incumbent is worth a fresh start


class TreeSearch:
    """If `targeted`, only designs that reach the power count. `found` takes every design that it meets.

    A goal has several roots where its problems or its caps are alternatives. `root_of` solves one, by its number.
    """

    def __init__(
        self, goal: Goal, root_of: Callable[[int], Root], targeted: bool, tolerance: Tolerance, found: Incumbents
    ) -> None:
        self._goal = goal
        self._root_of = root_of
        self._targeted = targeted
        self._tolerance = tolerance
        self._found = found
        self._pseudocosts: dict[int, Floats] = {}
        self._ties = False
        self._closed = math.inf

    def _top(self, to_beat: float) -> float:
        return min(to_beat, self._found.best(self._goal, self._targeted))

    def whole_tree(self, roots: Iterable[int], to_beat: float) -> OpenTree:
        nodes = (OpenNode(self._tolerance.rounded(self._root_of(root).bound), root, _ROOT) for root in roots)
        return OpenTree(self._targeted, to_beat, math.inf, tuple(sorted(nodes)), first_to_beat=self._top(to_beat))

    def explore(self, tree: OpenTree, limit: WorkLimit, ties: bool) -> OpenTree:
        """The most promising root goes first. Within it the highest bounds do, since their subtrees are the smallest.

        With `ties` it lists the designs that equal the best, until they are too many.
        """
        self._pseudocosts = {root: unpacked_pseudocosts(text) for root, text in tree.pseudocosts} | self._pseudocosts
        self._ties = ties
        self._closed = tree.closed
        allowed = limit.work
        left: list[OpenNode] = []
        for root in dict.fromkeys(node.root for node in tree.nodes):
            nodes = [node for node in tree.nodes if node.root == root]
            while nodes and not limit.is_spent:
                nodes = self._descend(root, nodes, tree.to_beat, limit)
            left += nodes
        top = self._top(tree.to_beat)
        closed = min(self._closed, self._tolerance.proved(top, self._ties))
        unfinished = sorted({node.root for node in left} & set(self._pseudocosts))
        pseudocosts = tuple((root, packed_pseudocosts(self._pseudocosts[root])) for root in unfinished)
        work = tree.work + allowed - limit.work
        return tree._replace(to_beat=top, closed=closed, nodes=tuple(sorted(left)), pseudocosts=pseudocosts, work=work)

    def climb(
        self, roots: list[int], bound: float, last: OpenTree | None, to_beat: float, limit: WorkLimit
    ) -> tuple[float, OpenTree]:
        """Iterative deepening: whole trees under ever higher cutoffs. The first that holds a design holds the best.

        A tree grows steeply with its cutoff, so this is quicker than one tree under a poor incumbent. Each cutoff is
        further above the root's bound by a share, the rung. `last` is the finished tree of an earlier attempt, and
        without one ties are listed. Returns the bound reached and the last tree, whose rung is 0 at the end.
        """
        ties = last is None and self._goal.aim != "cost"
        root = self._root_of(roots[0])
        bound = max(bound, self._tolerance.rounded(root.bound))
        least_height = _LEAST_HEIGHT * min(self._top(to_beat) - root.bound, 0.2 * (root.bound - root.offset))
        tree = last or OpenTree(self._targeted, to_beat, 0.0, ())
        while bound < self._tolerance.proved(top := self._top(to_beat), False):
            rung = _next_rung(tree)
            rise = max(rung * max(bound - root.bound, least_height), 2 * TIE * bound)
            cutoff = top if top - bound < 1.5 * rise else self._tolerance.above(bound, rise)
            begun = self.whole_tree(roots, min(to_beat, cutoff))._replace(rung=rung, earlier_work=tree.work)
            tree = self.explore(begun, limit, ties)
            if tree.nodes:
                return bound, tree
            if tree.bound <= bound:
                break
            bound = tree.bound
        return bound, tree._replace(rung=0.0)

    def _descend(self, number: int, nodes: list[OpenNode], to_beat: float, limit: WorkLimit) -> list[OpenNode]:
        """Depth first, from the last of one root's nodes. Returns those left: the same, if it should start again."""
        tolerance = self._tolerance
        top = first_top = self._top(to_beat)
        whole = self._root_of(number)
        if (root := after_fixing(whole, tolerance.cutoff(top, self._ties), limit)) is None:
            return []
        learnt = self._pseudocosts.setdefault(number, np.zeros((len(whole.node.lower), 2, 2)))
        tree = tree_of(root, 0.0, learnt[places_of(root)].reshape(-1, 2))
        work = workspace_for(root.relaxation)
        each = step_seconds(root)
        may_restart = nodes[0].limits == _ROOT and len(root.kept) > _MANY_VARIABLES
        waiting = list(nodes)
        height = 0
        batch = 1
        tied = 0
        while (height or waiting) and not limit.is_spent:
            height = height or _take_up(root, tree, waiting.pop())
            self._ties &= tied < 2 * limits.TIES
            cutoff = tolerance.cutoff(top, self._ties)
            proposals = np.empty((batch, len(root.kept)))
            steps = 1 + int(min(_CALL_SECONDS, limit.work) / each)
            by_margin = cutoff < math.inf or not root.goal.caps.bind or root.is_held_by_caps
            stopping = Stopping(root.cutoff(cutoff), 1e-3, LEAST_RIDGE, 10, by_margin)
            height, taken, proposed, lost = explore((root.relaxation, tree, work, stopping), height, steps, proposals)
            self._closed = min(self._closed, tolerance.rounded(root.value(lost)))
            limit.spend(taken * each)
            if not proposed:
                continue
            tied += self._offer(root, proposals[:proposed], cutoff, limit)
            batch = min(2 * batch, _MOST_PROPOSALS)
            if (best := self._top(to_beat)) < tolerance.proved(top, False):
                top = best
                batch = 1
                tied = 0
            if may_restart and height and top - root.bound < 0.5 * (first_top - root.bound) and not limit.is_spent:
                waiting = nodes
                height = 0
                break
        learnt[places_of(root)] = tree.pseudocosts.reshape(-1, 2, 2)
        bounds = [tolerance.rounded(root.value(bound)) for bound in tree.origins[:height, BOUND]]
        return waiting + [
            OpenNode(bound, number, packed_limits(root, tree.lower[place], tree.upper[place]))
            for place, bound in enumerate(bounds)
            if bound < math.inf
        ]

    def _offer(self, root: Root, counts: Floats, cutoff: float, limit: WorkLimit) -> int:
        rows = np.repeat(np.tile(root.kept, len(counts)), counts.astype(np.int64).ravel()).reshape(len(counts), -1)
        limit.spend(sum(_OFFER_SECONDS + len(rows) * own.seconds for own in root.problem.table.requirements.each))
        return self._found.offer(root.problem, root.goal, rows, cutoff, self._targeted)


def _next_rung(tree: OpenTree) -> float:
    """After a finished tree. It aims at a few times that tree's work."""
    rung = tree.rung or _FIRST_RUNG
    if tree.earlier_work < _TELLING_WORK:
        return rung
    growth = tree.work / tree.earlier_work
    return rung * (1.5 if growth < 1.5 else 0.7 if growth > 5 else 1)


def _take_up(root: Root, tree: Tree, node: OpenNode) -> int:
    """Make it the stack's one node, unless the root's limits leave it empty. Returns the height."""
    own = (root.node.lower, root.node.upper) if node.limits == _ROOT else unpacked_limits(root, node.limits)
    if own is None:
        return 0
    open_node(tree, root.node._replace(lower=own[0], upper=own[1]), root.cutoff(max(node.bound, root.bound)))
    return 1
