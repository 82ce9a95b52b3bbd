"""One goal's work in a round, as slices among which its tree's open nodes are dealt.

The slices depend on the work and the nodes, and never on the workers. They lengthen as they multiply, so that one
driver can feed about a thousand workers. Each returns at most the nodes that it was given and one path of the tree,
and clears its smallest subtrees first, so the open nodes stay at a few dozen for each slice.
"""

import math

from masw_dist.results.stages import Attempt
from masw_dist.results.trees import Forest, OpenTree, or_infinite
from masw_dist.search.rounds.packing import LAST_EARLY

_LEAST_SLICE = 0.25  # nominal seconds
_SLICES_PER_SECOND = 1024  # of a slice's length, once they lengthen
_MOST_SLICES = 4096
MOST_WORK = _MOST_SLICES**2 / _SLICES_PER_SECOND
_LONGEST_START = 0.5  # nominal seconds, unless first attempts are long
_KEPT_GAP = 0.9  # with less of its first gap left, a tree begins again
_ANNEALING_SHARE = 1 / 16
_MOST_ANNEALINGS = 4


def slices_for(work: float, nodes: int, first_work: float) -> tuple[int, float]:
    """How many, and the work of each."""
    least = max(_LEAST_SLICE, 8 * first_work)
    wanted = min(work / least, math.sqrt(work * _SLICES_PER_SECOND))
    parts = max(1, min(round(wanted), nodes, _MOST_SLICES))
    return parts, min(work, max(least, parts / _SLICES_PER_SECOND))


def _is_outdated(tree: OpenTree, attempt: Attempt) -> bool:
    """A tree that was begun under a poorer design has branched badly near its root, and a new one is smaller.

    A proof that ignored the target is of no use once it has found a better design without the power.
    """
    to_beat = or_infinite(attempt.to_beat)
    has_improved = attempt.level > LAST_EARLY and to_beat - tree.bound < _KEPT_GAP * (tree.first_to_beat - tree.bound)
    return has_improved or tree.to_beat < to_beat * (1 - 1e-12)


def sliced(attempt: Attempt, forest: Forest, first_work: float) -> list[Attempt]:
    """An attempt whose goal has no open nodes to go on from stays whole, and short."""
    if attempt.task == "anneal":
        return [attempt]
    tree = forest.tree(attempt.goal, "climb" if attempt.task == "climb" else "prove")
    if tree is None or not tree.nodes or (attempt.task != "climb" and _is_outdated(tree, attempt)):
        return [attempt._replace(work=min(attempt.work, max(_LONGEST_START, 16 * first_work)))]
    if attempt.task != "climb" and attempt.level <= LAST_EARLY:
        return [attempt._replace(task="prove")]
    work = attempt.work
    if attempt.task == "climb":  # its trees are often far smaller, and each slice first solves the root
        work = min(work, 2 * max(tree.work, tree.earlier_work, _LEAST_SLICE))
    parts, length = slices_for(work, len(tree.nodes), first_work)
    whole = attempt._replace(task="climb" if attempt.task == "climb" else "prove", parts=parts, work=length)
    slices = [whole._replace(restart=part) for part in range(parts)]
    if attempt.task == "climb":
        return slices
    annealings = min(math.ceil(parts * _ANNEALING_SHARE), _MOST_ANNEALINGS)
    return [attempt._replace(task="anneal", restart=1 + own, work=length) for own in range(annealings)] + slices
