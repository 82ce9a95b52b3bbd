"""The sequences that a space allows."""

from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import compress, groupby

from masw_dist.errors import require
from masw_dist.trial import limits
from masw_dist.trial.design import UNOBSERVED, allocation, arms_in_force
from masw_dist.trial.observation import observed_sequences
from masw_dist.trial.space import Space


@lru_cache(maxsize=64)
def allowed_sequences(space: Space, factorial: bool, periods: int, earliest: int = 1) -> tuple[str, ...]:
    """In text order, as they are observed. None is off control before period `earliest`."""
    roll_outs = _roll_outs(space, factorial, periods)
    if roll_outs and earliest > 1:
        highest = arms_in_force(allocation(roll_outs))[:, : earliest - 1].max(axis=1)
        roll_outs = tuple(compress(roll_outs, highest <= 0))
    return roll_outs if space.observe == "all" else observed_sequences(space, roll_outs)


def _roll_outs(space: Space, factorial: bool, periods: int) -> tuple[str, ...]:
    """They are counted first, so that a space past the limit is never listed."""
    if space.sequences is not None:
        listed = {row for row in space.sequences if len(row) == periods}
        return tuple(sorted(row for row in listed if _meets_ends(space, row) and _stays(space, row)))

    def onward(arm: int, left: int) -> Iterator[tuple[int, int]]:
        """The next observed arm, and the periods used in getting there and staying as long as it must."""
        for target in range(space.arms):
            used = 1 if target == arm else max(space.gap + 1, space.stay_on(target))
            if used <= left and (target == arm or _may_switch(space, factorial, arm, target)):
                yield target, used

    def visit(seen: int, arm: int) -> int:
        return seen | 1 << arm if space.all_arms else 0

    @cache
    def completions(arm: int, left: int, seen: int) -> int:
        if left == 0:
            return space.end in (None, arm) and (not space.all_arms or seen.bit_count() == space.arms)
        total = 0
        for target, used in onward(arm, left):
            total += completions(target, left - used, visit(seen, target))
            if total > limits.SEQUENCES:
                break
        return total

    def complete(text: str, arm: int, seen: int) -> Iterator[str]:
        left = periods - len(text)
        if not completions(arm, left, seen):
            return
        if left == 0:
            yield text
        for target, used in onward(arm, left):
            gap = 0 if target == arm else space.gap
            yield from complete(text + "." * gap + str(target) * (used - gap), target, visit(seen, target))

    starts = [arm for arm in range(space.arms) if space.start in (None, arm) and space.stay_on(arm) <= periods]
    require(
        sum(completions(arm, periods - space.stay_on(arm), visit(0, arm)) for arm in starts) <= limits.SEQUENCES,
        f"{space.arms} arms over {periods} periods with space.transitions={space.transitions} allow more than "
        f"{limits.SEQUENCES:,} sequences, which is the limit: use fewer periods, or list some in space.sequences.",
    )
    return tuple(sorted(text for arm in starts for text in complete(str(arm) * space.stay_on(arm), arm, visit(0, arm))))


def _may_switch(space: Space, factorial: bool, arm: int, target: int) -> bool:
    if space.transitions == "any":
        return True
    if space.transitions == "single":
        return arm == 0
    forward = target & arm == arm if factorial else target > arm
    steps = (target ^ arm).bit_count() if factorial else target - arm
    return forward and (space.transitions == "forward" or steps == 1)


def _stays(space: Space, sequence: str) -> bool:
    if not space.min_stay:
        return True
    spells = groupby(arms_in_force(allocation([sequence]))[0].tolist())
    return all(arm == UNOBSERVED or len(list(spell)) >= space.stay_on(arm) for arm, spell in spells)


def _meets_ends(space: Space, sequence: str) -> bool:
    arms = [int(cell) for cell in sequence if cell != "."]
    return (
        space.start in (None, arms[0])
        and space.end in (None, arms[-1])
        and (not space.all_arms or len(set(arms)) == space.arms)
    )
