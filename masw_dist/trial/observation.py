"""The ways to observe a roll-out in only some of its periods."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from masw_dist.errors import require
from masw_dist.trial import limits
from masw_dist.trial.space import Space

_DOT = ord(".")


def observed_sequences(space: Space, roll_outs: Sequence[str]) -> tuple[str, ...]:
    """In text order. Roll-outs that look the same count once, and listing stops as soon as the limit is passed."""
    alike: dict[tuple[int, ...], list[str]] = {}
    for roll_out in roll_outs:
        alike.setdefault(tuple(period for period, cell in enumerate(roll_out) if cell != "."), []).append(roll_out)
    found: set[bytes] = set()
    for observable, group in alike.items():
        letters = np.frombuffer("".join(group).encode(), np.uint8).reshape(len(group), -1)
        arms = 1 << (letters - ord("0")).clip(0, limits.ARMS).astype(np.int64)
        every_arm = np.bitwise_or.reduce(arms[:, observable], axis=1)
        for periods in _choices(space, observable):
            seen = np.full_like(letters, _DOT)
            seen[:, periods] = letters[:, periods]
            if space.observe == "staircase":
                seen = seen[np.bitwise_or.reduce(arms[:, periods], axis=1) == every_arm]
            found.update(seen.view(f"S{letters.shape[1]}").ravel().tolist())
            require(
                len(found) <= limits.SEQUENCES,
                f"space.observe={space.observe} over {letters.shape[1]} periods allows more than "
                f"{limits.SEQUENCES:,} sequences, which is the limit: narrow space.observed, "
                f"{'use space.observe=window, ' * (space.observe == 'any')}or use fewer periods.",
            )
    return tuple(sorted(text.decode() for text in found))


def _choices(space: Space, observable: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    """The sets of periods to observe. A window runs on through a gap that the roll-out itself has."""
    for count in range(1, len(observable) + 1):
        if space.observed is None or count in space.observed:
            if space.observe == "any":
                yield from combinations(observable, count)
            else:
                yield from (observable[first : first + count] for first in range(len(observable) - count + 1))
