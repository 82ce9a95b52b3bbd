"""The open nodes of unfinished trees of branch and bound, which shards leave and later shards take up."""

import hashlib
import json
import math
from collections.abc import Collection, Iterable
from typing import Any, Literal, NamedTuple

from masw_dist.results.stages import GoalId, Objective
from masw_dist.trial.space import Size

Purpose = Literal["prove", "climb"]  # the second looks only below a value that is short of the best design's


class OpenNode(NamedTuple):
    bound: float
    root: int  # which of the goal's relaxations it belongs to
    limits: str  # packed by the solver


class OpenTree(NamedTuple):
    """Each design that counts is in one of the nodes, or else its value is at least `closed`."""

    targeted: bool  # whether only the designs that reach the power count
    to_beat: float
    closed: float
    nodes: tuple[OpenNode, ...]
    pseudocosts: tuple[tuple[int, str], ...] = ()  # by root, packed by the solver
    rung: float = 0.0  # of a climb: how far its next cutoff rises. 0 once it can rise no more
    first_to_beat: float = math.inf  # when it was begun
    work: float = 0.0  # nominal seconds, so far
    earlier_work: float = 0.0  # of a climb: that of the tree before

    @property
    def bound(self) -> float:
        return min([self.closed, *(node.bound for node in self.nodes)])


class Share(NamedTuple):
    """One of the parts into which a round dealt a tree: as a shard is given it, or as the shard left it."""

    goal: GoalId
    purpose: Purpose
    level: int
    part: int
    parts: int
    source: str  # a checksum of the tree that was dealt
    tree: OpenTree


class _Whole(NamedTuple):
    level: int
    tree: OpenTree  # with the lowest bounds first
    checksum: str


class Forest:
    """A tree is replaced once every part of it has come back. Taking a share twice changes nothing."""

    def __init__(self) -> None:
        self._whole: dict[tuple[GoalId, Purpose], _Whole] = {}
        self._waiting: dict[tuple[GoalId, Purpose], dict[tuple[int, int, str], dict[int, Share]]] = {}

    def tree(self, goal: GoalId, purpose: Purpose) -> OpenTree | None:
        whole = self._whole.get((goal, purpose))
        return None if whole is None else whole.tree

    def deal(self, goal: GoalId, purpose: Purpose, level: int, part: int, parts: int) -> Share | None:
        """None if that round's tree is no longer held, as when a damaged shard is made again."""
        whole = self._whole.get((goal, purpose))
        if whole is None or whole.level >= level:
            return None
        own = whole.tree._replace(nodes=whole.tree.nodes[part::parts], work=whole.tree.work / parts)
        return Share(goal, purpose, level, part, parts, whole.checksum, own)

    def take(self, share: Share) -> OpenTree | None:
        """Returns the tree that it completes, if it does."""
        key = share.goal, share.purpose
        if key in self._whole and self._whole[key].level >= share.level:
            return None
        waiting = self._waiting.setdefault(key, {})
        peers = waiting.setdefault((share.level, share.parts, share.source), {})
        peers.setdefault(share.part, share)
        if len(peers) < share.parts:
            return None
        tree = _joined([peers[part].tree for part in range(share.parts)])
        self._whole[key] = _Whole(share.level, tree, hashlib.sha256(repr(tree.nodes).encode()).hexdigest()[:16])
        self._waiting[key] = {deal: own for deal, own in waiting.items() if deal[0] > share.level}
        return tree

    def keep_only(self, goals: Collection[GoalId]) -> None:
        self._whole = {key: own for key, own in self._whole.items() if key[0] in goals}
        self._waiting = {key: own for key, own in self._waiting.items() if key[0] in goals}

    def shares(self) -> list[Share]:
        """All that it holds: taking these would make it again."""
        whole = [Share(*key, own.level, 0, 1, "", own.tree) for key, own in self._whole.items()]
        return whole + [share for deals in self._waiting.values() for own in deals.values() for share in own.values()]


def _joined(parts: list[OpenTree]) -> OpenTree:
    pseudocosts = dict(pair for part in reversed(parts) for pair in part.pseudocosts)
    return parts[0]._replace(
        to_beat=min(part.to_beat for part in parts),
        closed=min(part.closed for part in parts),
        nodes=tuple(sorted(node for part in parts for node in part.nodes)),
        pseudocosts=tuple(sorted(pseudocosts.items())),
        work=sum(part.work for part in parts),
    )


def shares_to_json(shares: Iterable[Share]) -> str:
    return json.dumps(list(shares))


def shares_from_json(text: str | bytes) -> list[Share]:
    return list(map(_share_from, json.loads(text)))


def _share_from(stored: list[Any]) -> Share:
    (size, objective), purpose, level, part, parts, source, tree = stored
    targeted, to_beat, closed, nodes, pseudocosts, *rest = tree
    nodes = tuple(map(OpenNode._make, nodes))
    tree = OpenTree(targeted, to_beat, closed, nodes, tuple(map(tuple, pseudocosts)), *rest)
    return Share(GoalId(Size(*size), Objective(*objective)), purpose, level, part, parts, source, tree)


def or_infinite(limit: float | None) -> float:
    return math.inf if limit is None else limit
